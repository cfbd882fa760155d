from invopt.domain.settings.load import Settings
from invopt.ingest.source import open_source
from invopt.pipeline.operations.frontier import draw_frontier
from invopt.pipeline.stages.split import split_week
from invopt.publishing.run import Run
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.chains import MONDAY, make_tables


def odd_tables():
    tables = make_tables(stores_each=3)
    tables["stores"]["division"] = tables["stores"].division.replace("002", '</script>"é.1')
    return tables


def drawn(tables, folder):
    run, source = Run.new(Location.of(folder), MONDAY), open_source(tables, Settings())
    week = split_week(source, run, source.chain.divisions, Settings(), InProcess())
    return draw_frontier(week, InProcess())


def service_and_stock(policies):
    short = policies.expected_stockouts_per_day.sum() / policies.lines_per_day.sum()
    return 1 - short, policies.expected_stock @ policies.unit_cost
