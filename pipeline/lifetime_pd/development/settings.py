"""The config's keys for it."""

from lifetime_pd.section import Section


class DevelopSettings(Section):
    pass
