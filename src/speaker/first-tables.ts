import { FramedTable } from '../bgp/framed-table.js';
import type { Route } from '../bgp/route.js';
import type { ExportConfig } from '../config/config.js';
import { exportFilter } from '../routes/export.js';
import type { RouteTable } from '../routes/route-table.js';
import type { Envelope } from '../wire/update-encoder.js';

/** What a new session is sent first. Sessions that are alike share it, until a route changes. */
export class FirstTables {
  readonly routes: RouteTable;
  readonly #tables = new Map<string, FramedTable>();

  constructor(routes: RouteTable) {
    this.routes = routes;
  }

  get(filter: ExportConfig, envelope: Envelope): FramedTable {
    const key = JSON.stringify([filter, envelope]);
    const table = this.#tables.get(key) ?? new FramedTable(this.#export(filter), envelope);
    this.#tables.set(key, table);
    return table;
  }

  forget(): void {
    if (this.#tables.size > 0) this.#tables.clear();
  }

  #export(config: ExportConfig): Route[] {
    const filter = exportFilter(config);
    const exported: Route[] = [];
    this.routes.forEach((route) => {
      const form = filter(route);
      if (form) exported.push(form);
    });
    return exported;
  }
}
