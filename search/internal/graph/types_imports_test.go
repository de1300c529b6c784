package graph_test

import (
	"testing"

	"tessera/search"
)

func TestTypeScriptTypesAreFollowedAcrossFiles(t *testing.T) {
	requireGrammars(t)
	assertMarkers(t, files{
		"p/cache.ts": `export class Cache { set(key: string): this { return this; } }
export class Flags { set(key: string) {} }
export interface Made { cache: Cache }
export const Made = { of: () => new Cache() };
export interface Hooks { ready(cache: Cache): void }
export type Maker<T> = { new (): T };
export class Shop { get cache() { return new Cache(); } async load() { return { cache: this.cache }; } }
export function on(hooks: Hooks) {}
export function make<T>(init: (value: T) => void): Maker<T> { return null!; }
`,
		"p/use.ts": `import { Cache, Flags, Made, Maker, Shop, make, on } from './cache';
export async function run(shop: Shop, all: Map<string, Cache[]>, made: Made, either: Cache | Flags, loose: any) {
  shop.cache.set('a'); // is:Cache.set
  const { cache } = await shop.load();
  cache.set('a'); // is:Cache.set
  all.get('a')!.forEach(c => c.set('a')); // is:Cache.set
  for (const [, list] of all) list[0].set('a'); // is:Cache.set
  made.cache.set('a'); // is:Cache.set
  Made.of().set('a'); // is:Cache.set
  on({ ready(c) { c.set('a'); } }); // is:Cache.set
  const maker: Maker<Cache> = make(c => c.set('a')); // is:Cache.set
  either.set('a'); // is:Cache.set
  if (loose instanceof Cache) loose.set('a'); // is:Cache.set
  const { set } = cache; // is:Cache.set
  loose.set('a'); // name
  loose.set('a', 2);
  all.set('a', []);
  new Flags().set('a');
}
`,
	}, search.ReferencesQuery{Name: "Cache.set"})
}

func TestJavaScriptObjectsAndConstructorsAreFollowed(t *testing.T) {
	requireGrammars(t)
	assertMarkers(t, files{
		"p/timer.js": "module.exports = function create() {\n  return { stop() {} };\n};\n",
		"p/use.js": `const timer = require('./timer');
class Job {
  constructor() { this.timer = timer(); }
  run() { return { later: () => this.timer.stop() }; } // is:create.stop
}
function f(other) {
  let t;
  t = require('./timer')();
  t.stop(); // is:create.stop
  ({ stop: 1 }).stop;
  other.stop(); // name
}
`,
	}, search.ReferencesQuery{Name: "create.stop"})
}

func TestPythonTypesAreFollowedAcrossFiles(t *testing.T) {
	requireGrammars(t)
	assertMarkers(t, files{
		"p/cache.py": `from contextlib import contextmanager
from typing import Generic, Iterator, TypeVar
T = TypeVar("T")
class Cache:
    def put(self, key): pass
    store = put # is:Cache.put
class Flags:
    def put(self, key): pass
class Box(Generic[T]):
    def __getitem__(self, i) -> T: ...
    async def __aenter__(self) -> T: ...
Caches = dict[str, list[Cache]]
class Shop:
    def __init__(self):
        self.late = None
    def open(self):
        self.late = Cache()
    @property
    def cache(self):
        return self.late
@contextmanager
def opened() -> Iterator["Cache"]:
    yield Cache()
`,
		"p/use.py": `from requests import Session
from cache import Box, Cache, Caches, Flags, Shop, opened
async def run(shop: Shop, box: Box[Cache], all: Caches, kind: type[Cache], session: Session, loose):
    shop.cache.put(1) # is:Cache.put
    box[0].put(1) # is:Cache.put
    async with box as a, box as b:
        b.put(1) # is:Cache.put
    with opened() as c:
        c.put(1) # is:Cache.put
    [d.put(1) for _, ds in all.items() for d in ds] # is:Cache.put
    kind().put(1) # is:Cache.put
    if isinstance(loose, Flags):
        loose.put(1)
    loose.put(1) # name
    session.put(1)
`,
	}, search.ReferencesQuery{Name: "Cache.put"})
}

func TestRustTypesAreFollowedAcrossFiles(t *testing.T) {
	requireGrammars(t)
	assertMarkers(t, files{
		"p/src/cache.rs": `use std::ops::Deref;
#[derive(Clone)]
pub struct Cache;
impl Cache {
    pub fn open() -> std::io::Result<Self> { todo!() }
    pub fn len(&self) -> usize { 0 }
}
pub struct Guard(pub Cache);
impl Deref for Guard { type Target = Cache; fn deref(&self) -> &Cache { &self.0 } }
pub enum Slot<T> { Full(u8, T), Named { cache: Cache } }
pub fn each<F>(f: F) where F: FnMut(&Cache) + Send {}
pub async fn cache() -> Option<Cache> { None }
`,
		"p/src/lib.rs": `mod cache;
use cache::{cache, Cache, Guard, Slot};
use std::sync::{Arc, Mutex};
async fn run(all: Vec<Cache>, shared: Arc<Mutex<Cache>>, guard: Guard, slot: Slot<Cache>) {
    Cache::open()?.clone().len(); // is:Cache.len
    all.iter().filter(|c| c.len() > 0); // is:Cache.len
    all.iter().map(Cache::len); // is:Cache.len
    shared.lock().unwrap().len(); // is:Cache.len
    guard.len(); // is:Cache.len
    assert_eq!(guard.0.len(), 1); // is:Cache.len
    match slot {
        Slot::Full(_, c) => c.len(), // is:Cache.len
        Slot::Named { cache: c } => c.len(), // is:Cache.len
    };
    cache::each(|c| { c.len(); }); // is:Cache.len
    if let Some(c) = cache().await { c.len(); } // is:Cache.len
    unknown().len(); // name
    unknown().len(1);
    all.len();
    len!();
}
`,
	}, search.ReferencesQuery{Name: "Cache::len"})
}
