version: "2"
sql:
  - engine: postgresql
    schema: migrations
    queries: queries
    gen:
      go:
        package: db
        out: internal/db
        sql_package: pgx/v5
        omit_unused_structs: true
        query_parameter_limit: 1
        overrides:
          - db_type: uuid
            go_type:
              import: github.com/purser-billing/purser/billing/projection
              type: EventID
