package resolve

import (
	"iter"
	"path"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/source"
)

// A SymbolIndex loads the outline of each file once, and finds definitions by name.
type SymbolIndex struct {
	*Resolver
	cache *OutlineCache

	mu          sync.Mutex // guards loaders, but not the files
	loaders     lazy.Map[corpus.File, func() (*File, error)]
	symbolCount atomic.Int64
}

// CountLoaded returns the number of symbols and imports in the loaded files.
func (r *SymbolIndex) CountLoaded() int64 { return r.symbolCount.Load() }

// load is safe for concurrent use. On an error it also returns a file with an empty outline.
func (r *SymbolIndex) load(f corpus.File) (*File, error) {
	r.mu.Lock()
	loadOnce := r.loaders.Get(f, func() func() (*File, error) {
		return sync.OnceValues(func() (*File, error) {
			outline, err := r.cache.readOutline(f)
			if r.symbolCount.Add(int64(len(outline.Symbols)+len(outline.Imports))) > MaxLoadedSymbols {
				outline, err = syntax.Outline{}, ErrMemoryLimit
			}
			outline.Package = qname.Normalize(outline.Package)
			spec := r.GetSpec(f)
			return &File{File: f, Outline: outline, Spec: spec, Rules: r.GetLanguage(spec)}, err
		})
	})
	r.mu.Unlock()
	return loadOnce()
}

// Open returns f with its outline.
func (r *SymbolIndex) Open(f corpus.File) *File {
	file, err := r.load(f)
	r.Files.RecordError(err)
	return file
}

// OpenModule returns f as a FileModule, or the unknown entity if ok is false.
func (r *SymbolIndex) OpenModule(f corpus.File, ok bool) Entity {
	if !ok {
		return Entity{}
	}
	return Entity{Category: FileModule, File: r.Open(f)}
}

// OpenModulesByPath returns the files whose last path elements are stem and one of suffixes.
func (r *SymbolIndex) OpenModulesByPath(stem string, suffixes ...string) (modules []Entity) {
	for _, suffix := range suffixes {
		for _, f := range r.Files.FindByPathSuffix(stem + suffix) {
			modules = append(modules, r.OpenModule(f, true))
		}
	}
	return modules
}

// FindDefinitions returns the symbols called name in the files that pass filter.
func (r *SymbolIndex) FindDefinitions(name string, filter source.Filter) (definitions []Definition) {
	var files []corpus.File
	for _, f := range r.Files.FindDefining(name) {
		if filter(f) {
			files = append(files, f)
		}
	}
	if len(files) == 0 {
		return nil
	}
	for file := range r.OpenAll(files, nil) {
		for _, s := range file.FindByName(name) {
			definitions = append(definitions, Definition{file, s})
		}
	}
	return definitions
}

// FindInProject returns the symbols called name in the project and language family of f.
func (r *SymbolIndex) FindInProject(f *File, name string) []Definition {
	return r.FindDefinitions(name, func(other corpus.File) bool { return other.Part.Project == f.Project() && r.IsInFamily(other, f.Spec) })
}

// FindInDirectories finds container.name in the project and language family of f, in the directories that match.
func (r *SymbolIndex) FindInDirectories(f *File, container, name string, matches func(dir string) bool) Entity {
	candidates := r.FindDefinitions(name, func(other corpus.File) bool {
		return other.Part.Project == f.Project() && r.IsInFamily(other, f.Spec) && matches(path.Dir(other.Path()))
	})
	return SelectPrimary(candidates, func(d Definition) bool { return d.Container == container }).ToEntity()
}

// OpenAll yields files in order, each with the result of the optional readRefs, until the context ends. Worker goroutines
// load a long list from its end, so readRefs must use only the outline. The first minFiles are yielded even after cancellation.
func (r *SymbolIndex) OpenAll(files []corpus.File, readRefs func(*File) ([]syntax.Ref, error)) iter.Seq2[*File, []syntax.Ref] {
	const filesPerWorker, minFiles = 16, 64
	type job struct {
		sync.Once
		file *File
		refs []syntax.Ref
		err  error
	}
	return func(yield func(*File, []syntax.Ref) bool) {
		jobs := make([]job, len(files))
		runJob := func(i int) {
			j := &jobs[i]
			j.Do(func() {
				j.err = snapshot.RecoverFaults(func() (err error) {
					if j.file, err = r.load(files[i]); err == nil && readRefs != nil {
						j.refs, err = readRefs(j.file)
					}
					return err
				})
			})
		}
		var front, back atomic.Int64
		var workers sync.WaitGroup
		back.Store(int64(len(files)))
		for range min(runtime.GOMAXPROCS(0)-1, len(files)/filesPerWorker) {
			workers.Go(func() {
				for i := back.Add(-1); i > front.Load(); i = back.Add(-1) {
					runJob(int(i))
				}
			})
		}
		defer workers.Wait()
		defer back.Store(0)
		for i := range jobs {
			front.Store(int64(i))
			runJob(i)
			r.Files.RecordError(jobs[i].err)
			if jobs[i].err != nil || i >= minFiles && r.Files.Context.Err() != nil || !yield(jobs[i].file, jobs[i].refs) {
				return
			}
		}
	}
}

// An OutlineCache shares decoded outlines between queries. Decoding takes a third of a query on a common name,
// and the next page or query needs the same files. The zero value is ready, and safe for concurrent use.
type OutlineCache struct {
	mu          sync.Mutex
	outlines    lazy.Map[outlineKey, syntax.Outline]
	symbolCount int
}

// An outlineKey includes the project because symbols are compared by address, and worktrees share shards.
type outlineKey struct {
	projectID int64
	shard     *shard.Shard
	fileIndex int
}

const (
	cacheTTL         = 30 * time.Second
	maxCachedSymbols = 64 << 10 // about 25 MB
)

// readOutline returns the outline of f with its types, which must not be modified. c may be nil.
func (c *OutlineCache) readOutline(f corpus.File) (syntax.Outline, error) {
	key := outlineKey{f.Part.Project.ID, f.Part.Shard, f.Index}
	if c != nil {
		c.mu.Lock()
		outline, ok := c.outlines[key]
		c.mu.Unlock()
		if ok {
			return outline, nil
		}
	}
	outline, err := f.Part.ReadOutline(f.Index)
	if err == nil {
		err = f.Part.AddTypes(f.Index, &outline)
	}
	if err == nil && c != nil {
		c.addOutline(key, outline)
	}
	return outline, err
}

func (c *OutlineCache) addOutline(key outlineKey, outline syntax.Outline) {
	c.mu.Lock()
	defer c.mu.Unlock()
	size := 1 + len(outline.Symbols) + len(outline.Imports)/4
	if c.symbolCount+size > maxCachedSymbols {
		return
	}
	if c.outlines == nil {
		time.AfterFunc(cacheTTL, func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.outlines, c.symbolCount = nil, 0
		})
	}
	c.outlines.Set(key, outline)
	c.symbolCount += size
}
