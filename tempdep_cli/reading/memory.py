from tempdep_cli.reading.objects import table_from as table_from
