"""The assets, in the order in which they are built.

A run with nothing to do imports these modules, so each body imports its scientific libraries itself.
"""

from lifetime_pd.orchestration.assets import data, diagnostics, models, replication, report, spells, studies

ASSETS = {
    asset.name: asset
    for module in (data, spells, studies, models, diagnostics, replication, report)
    for asset in module.ASSETS
}
