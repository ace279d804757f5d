// An application would keep these statements in its migrations.

export const TABLES = `
  CREATE TABLE lines (line_id TEXT PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE ports (port_id TEXT PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE vessels (
    vessel_id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    call_sign TEXT NOT NULL,
    brutto REAL NOT NULL,
    netto REAL NOT NULL,
    length REAL NOT NULL,
    width REAL NOT NULL,
    height REAL NOT NULL,
    port_id TEXT NOT NULL REFERENCES ports
  );
  CREATE TABLE routes (
    line_id TEXT NOT NULL REFERENCES lines,
    route_id INTEGER NOT NULL,
    vessel_id INTEGER NOT NULL REFERENCES vessels,
    PRIMARY KEY (line_id, route_id)
  );
  CREATE TABLE ship_calls (
    line_id TEXT NOT NULL,
    ship_call_id INTEGER NOT NULL,
    route_id INTEGER NOT NULL,
    port_id TEXT NOT NULL REFERENCES ports,
    voyage TEXT NOT NULL,
    arrival TEXT NOT NULL,
    departure TEXT,
    prev_call_id INTEGER,
    additional_info TEXT NOT NULL,
    PRIMARY KEY (line_id, ship_call_id),
    FOREIGN KEY (line_id, route_id) REFERENCES routes,
    FOREIGN KEY (line_id, prev_call_id) REFERENCES ship_calls
  );
`;

/** Each sortable column, followed by the key. Without an index, every batch sorts the table. */
export const INDEXES = `
  CREATE INDEX IF NOT EXISTS ship_calls_by_arrival ON ship_calls (arrival, line_id, ship_call_id);
  CREATE INDEX IF NOT EXISTS ship_calls_by_departure ON ship_calls (departure, line_id, ship_call_id);
  CREATE INDEX IF NOT EXISTS ship_calls_by_voyage ON ship_calls (voyage, line_id, ship_call_id);
`;
