// Runs a script in MicroPython's WebAssembly build, which has real ulab.
// Standard input: JSON with `files` (base64 by path) and `code`. What the script prints goes to standard output.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { loadMicroPython } from '@micropython/micropython-webassembly-pyscript/micropython.mjs';

const url = createRequire(import.meta.url).resolve(
  '@micropython/micropython-webassembly-pyscript/micropython-ulab.wasm',
);
const { files, code } = JSON.parse(readFileSync(0, 'utf8'));
const micropython = await loadMicroPython({ url, heapsize: 32 << 20, pystack: 1 << 15 });
for (const [path, contents] of Object.entries(files)) {
  micropython.FS.mkdirTree(dirname(`/${path}`));
  micropython.FS.writeFile(`/${path}`, Buffer.from(contents, 'base64'));
}
try {
  micropython.runPython(code);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
