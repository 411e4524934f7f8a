"""Formats results beside their expected verdicts as JUnit XML, which CI servers read."""

from collections import defaultdict
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from twintrace.model.errors import InputError
from twintrace.report.answers import Answer, Findings
from twintrace.report.errors import error_lines
from twintrace.report.expectations import comparison, standing
from twintrace.report.lines import printable
from twintrace.report.plain import plain_text
from twintrace.report.text import verdict_lines
from twintrace.report.verdicts import plain_trace, question


def render_junit(findings: Findings) -> str:
    """A test suite for each file, with a test case for each query and for each error.

    A mismatch is a `failure`. An undecided query is an `error`, as CI would count a `skipped` one as passed.
    """
    cases = defaultdict(list)
    for answer in findings.answers:
        cases[answer.result.file].append(_query_case(answer))
    for error in findings.errors:
        cases[error.file or "twintrace"].append(_error_case(error))
    root = _element("testsuites", name="twintrace")
    for file, own in cases.items():
        suite = _element("testsuite", name=file)
        suite.extend(own)
        root.append(_with_counts(suite))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(_with_counts(root), encoding="unicode")}\n'


def _query_case(answer: Answer) -> Element:
    result = answer.result
    if result.expected is None:
        raise InputError("this result has no expected verdict", result.file, hint="verify with expect=True")
    name = f"query {result.query}: {question(answer.query)}"
    place = {"classname": result.file, "file": result.file, "line": str(answer.query.origin.line)}
    case = _element("testcase", name=name, time=f"{result.seconds:.3f}", **place)
    details = plain_text([*verdict_lines(answer), *plain_trace(result.attack.trace if result.attack else ())])
    if (word := standing(result)) == "ok":
        SubElement(case, "system-out").text = details
    else:
        case.append(_element("failure" if word == "mismatch" else "error", type=word, message=comparison(result)))
        case[0].text = details
    return case


def _error_case(error: InputError) -> Element:
    name = f"line {error.line}: {error.message}" if error.line else error.message
    case = _element("testcase", name=name, classname=error.file or "twintrace", time="0")
    case.append(_element("error", type="input", message=error.message))
    case[0].text = plain_text(error_lines(error))
    return case


def _element(tag: str, **attributes: str) -> Element:
    """An XML element. Control characters in its attributes are escaped as for a terminal, since XML forbids most."""
    return Element(tag, {key: printable(value) for key, value in attributes.items()})


def _with_counts(element: Element) -> Element:
    for key, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        element.set(key, str(len(list(element.iter(tag)))))
    element.set("time", f"{sum(float(case.attrib['time']) for case in element.iter('testcase')):.3f}")
    return element
