"""The scheduler, with made-up tasks and a made-up clock."""

import pytest

from twintrace.portfolio.scheduler import Scheduler, Status


class World:
    def __init__(self, ends_at=1000):
        self.now = 0.0
        self.ends_at = ends_at
        self.turns = []
        self.scheduler = Scheduler(lambda: self.now)

    def add(self, name, *, weight=1, needs=float("inf"), resumes=True, then=None, first=0.1, **options):
        task = MadeUp(self, name, weight, needs, resumes, then)
        self.scheduler.add(task, first, **options)
        return task

    def order(self):
        return [name for name, _ in self.turns]


class MadeUp:
    """It is done after `needs` seconds, which it must have in one turn unless it `resumes`. It then calls `then`."""

    def __init__(self, world, name, weight, needs, resumes, then):
        self.world, self.name, self.weight, self.needs, self.resumes, self.then = (
            world,
            name,
            weight,
            needs,
            resumes,
            then,
        )
        self.spent = 0.0

    def run(self, seconds):
        world = self.world
        if world.now >= world.ends_at:
            return Status.FINISHED
        world.turns.append((self.name, seconds))
        left = self.needs - self.spent * self.resumes
        world.now += min(seconds, left)
        self.spent += min(seconds, left)
        if seconds < left:
            return Status.PAUSED if self.resumes else Status.RAN_OUT
        if self.then:
            self.then()
        return Status.FINISHED


@pytest.mark.parametrize("ends_at", [10, 100, 1000])
def test_time_is_shared_by_weight(ends_at):
    world = World(ends_at)
    light, heavy = world.add("light"), world.add("heavy", weight=4)
    world.scheduler.run()
    assert 4 / 1.5 <= heavy.spent / light.spent <= 4 * 1.5


def test_level_tasks_run_in_the_order_added_and_a_delay_puts_one_later():
    world = World()
    for name, delay in (("late", 0.5), ("first", 0), ("second", 0)):
        world.add(name, needs=0.1, delay=delay)
    world.scheduler.run()
    assert world.order() == ["first", "second", "late"]


def test_a_task_that_cannot_resume_restarts_with_four_times_the_budget():
    world = World()
    world.add("afresh", needs=5, resumes=False)
    world.scheduler.run()
    assert [seconds for _, seconds in world.turns] == pytest.approx([0.1, 0.4, 1.6, 6.4])


def test_a_restart_has_four_times_what_a_try_took_if_that_overran():
    world, budgets = World(), []

    class Overrunning:
        weight = 1

        def run(self, seconds):
            budgets.append(seconds)
            world.now += 3
            return Status.RAN_OUT if seconds < 10 else Status.FINISHED

    world.scheduler.add(Overrunning(), 0.1)
    world.scheduler.run()
    assert budgets == [0.1, 12]


def test_a_long_task_changes_turns_seldom():
    world = World(ends_at=3600)
    world.add("one"), world.add("other")
    world.scheduler.run()
    assert len(world.turns) < 60


def test_an_added_task_starts_level_with_the_one_that_added_it():
    world, added = World(ends_at=300), []
    steady = world.add("steady")
    world.add("parent", needs=100, then=lambda: added.append(world.add("child")))
    world.scheduler.run()
    assert steady.spent == pytest.approx(100 + added[0].spent, rel=0.5)
    assert added[0].spent < 100


def test_an_endless_chain_of_short_tasks_starves_no_other():
    world = World(ends_at=50)

    def link():
        world.add("link", needs=0.01, then=link)

    link()
    steady = world.add("steady")
    world.scheduler.run()
    assert steady.spent > 20


def test_a_task_with_a_half_life_leads_at_first_and_then_falls_behind():
    shares = []
    for ends_at in (2, 2000):
        world = World(ends_at)
        shortcut, exact = world.add("shortcut", weight=4, half_life=4), world.add("exact")
        world.scheduler.run()
        shares.append(shortcut.spent / exact.spent)
    assert shares[0] > 2 and shares[1] < 0.5


def test_a_task_that_is_put_next_runs_once_out_of_turn():
    world = World()

    def hurry():
        world.scheduler.run_next(world.add("hurried", needs=0.15, delay=5))

    world.add("parent", needs=0.1, then=hurry)
    world.add("other", needs=0.1)
    world.scheduler.run()
    assert world.order() == ["parent", "hurried", "other", "hurried"]


def test_a_weight_may_change():
    world = World(ends_at=100)
    changing = world.add("changing", weight=10)
    world.add("trigger", needs=0.5, then=lambda: setattr(changing, "weight", 0.1))
    steady = world.add("steady")
    world.scheduler.run()
    assert steady.spent > 3 * changing.spent


def test_a_removed_task_gets_no_more_turns():
    world = World()
    endless = world.add("endless")
    world.add("winner", needs=1, then=lambda: world.scheduler.remove(endless))
    world.scheduler.run()
    assert world.order()[-1] == "winner" and world.now < 3


def test_an_exception_of_a_task_ends_the_run():
    world = World()
    world.add("endless")
    world.add("failing", needs=0.3, then=lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        world.scheduler.run()
