"""How long each flow may run. These are a last resort: a stalled stage ends far sooner."""

_HOUR = 3600

# On an object store `invopt prune` takes a run of over two days for dead, so this is less.
WEEKLY_SECONDS = 24 * _HOUR
MANY_WEEKS_SECONDS = 6 * 24 * _HOUR  # a backfill or a backtest
WATCH_SECONDS = _HOUR
