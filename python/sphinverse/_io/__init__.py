"""Files: models, tables, regions, archives and exports. Each folder reads or writes one kind."""
