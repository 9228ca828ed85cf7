import pytest

from models.errors import InputError
from remedyclock.importers import Options, apply_import, plan_import


class Importer:
    """Files are given as text or bytes. Events come back without their ids."""

    def __init__(self, desk):
        self.desk = desk

    def plan(self, kind, data, **options):
        data = data.encode() if isinstance(data, str) else data
        return plan_import(self.desk.runtime, kind, "upload", data, Options(**options))

    def events(self, kind, data, **options):
        return contents(self.plan(kind, data, **options))

    def warnings(self, kind, data, **options):
        return "\n".join(self.plan(kind, data, **options).warnings)

    def store(self, kind, data, **options):
        plan = self.plan(kind, data, **options)
        assert apply_import(self.desk.runtime, plan, "tester") == (len(plan.events), 0)
        return contents(plan)

    def refusal(self, kind, data, **options):
        with pytest.raises(InputError) as refused:
            self.plan(kind, data, **options)
        return str(refused.value)


def contents(plan):
    events = [located.event.content() for located in plan.events]
    return [{field: value for field, value in each.items() if field != "id"} for each in events]


@pytest.fixture
def importer(desk):
    return Importer(desk)
