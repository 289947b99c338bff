# Opens the demo, or the portfolio that LIFETIME_PD_CONFIG names. `lifetime-pd ui` needs no such file.
load_from:
  - python_module:
      module_name: lifetime_pd.orchestration.definitions
      attribute: defs
      location_name: lifetime_pd
