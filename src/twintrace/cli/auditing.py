"""The command `twintrace audit`."""

import click

from twintrace.cli.shared import Command, json_flag, running


@click.command(cls=Command, short_help="Look for a small model on which a rule set loses an attack.")
@click.argument("rules", metavar="RULES")
@click.option("--blocks", type=int, default=4, show_default=True, metavar="N", help="Try attacks of up to N blocks.")
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up after this long.")
@json_flag
def audit(rules: str, blocks: int, timeout: float | None, as_json: bool) -> None:
    """Look for the smallest model on which RULES, a .pl file or the name of a rule set, loses an attack.

    Exit with status 1 if there is one, and show the lost trace and the step at which the rules drop it. Exit with
    status 0 if none is found, which is no proof that the rules are sound.
    """
    with running(prolog=True, timeout=timeout, as_json=as_json) as job:
        from twintrace import api
        from twintrace.cli.job import OutOfTimeError, Status
        from twintrace.report.audits import audit_lines, audit_record

        try:
            found = api.audit(rules, blocks=blocks, timeout=timeout)
        except TimeoutError as error:
            hint = "give a longer --timeout, or fewer --blocks"
            raise OutOfTimeError(f"the time ran out: {error}", rules, hint=hint) from None
        job.statuses.add(Status.ATTACK if found.verdict == "unsound" else Status.SUCCESS)
        if as_json:
            job.record = audit_record(found)
        else:
            job.text.show(audit_lines(found))
