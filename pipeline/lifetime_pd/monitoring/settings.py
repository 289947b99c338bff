"""The config's keys for it."""

from lifetime_pd.section import Section


class MonitoringSettings(Section):
    pass
