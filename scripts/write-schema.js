// Writes the JSON Schema for editors from the definition that eped itself reads files with.
import { writeFileSync } from 'node:fs';
import { jsonSchema } from '../dist/config/schema.js';

const file = new URL('../config/eped.schema.json', import.meta.url);
writeFileSync(file, `${JSON.stringify(jsonSchema(), null, 2)}\n`);
