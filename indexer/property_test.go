package indexer_test

import (
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"strings"
	"sync"
	"testing"

	"tessera/internal/fixture"
)

func TestIncrementalUpdatesMatchFreshIndex(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			runInEachMode(t, nil, func(t *testing.T, p testProject, refreshIndex func()) {
				p.tree.Git("init")
				c := &mutator{t: t, tree: p.tree, rng: rand.New(rand.NewPCG(seed, 5))}
				for range 20 {
					c.writeRandomFile()
				}
				scratch := newStore(t)
				for range 40 {
					for range 1 + c.rng.IntN(4) {
						c.mutate()
					}
					refreshIndex()
					p.assertMatchesFreshIndex(scratch)
				}
			})
		})
	}
}

// Updates run concurrently with the changes, as they do when other agents are searching.
func TestChangesThatRaceWithTheWatcherAreNotLost(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			p, k := newWatchedProject(t, nil)
			p.tree.Git("init")
			c := &mutator{t: t, tree: p.tree, rng: rand.New(rand.NewPCG(seed, 6))}
			scratch := newStore(t)
			for range 15 {
				ctx, stop := context.WithCancel(t.Context())
				var readers sync.WaitGroup
				readers.Go(func() {
					for ctx.Err() == nil {
						if _, err := k.Sync(ctx, []int64{p.id}); err != nil && ctx.Err() == nil {
							t.Error(err)
						}
					}
				})
				for range 30 {
					c.mutate()
				}
				stop()
				readers.Wait()
				p.sync(k)
				p.assertMatchesFreshIndex(scratch)
			}
		})
	}
}

// A mutator applies random file operations to a tree, like those of editors and build tools.
type mutator struct {
	t        *testing.T
	tree     fixture.Tree
	rng      *rand.Rand
	movedOut []string // directories that were moved out of the tree
}

func (c *mutator) pick(choices ...string) string { return choices[c.rng.IntN(len(choices))] }

func (c *mutator) pickWord() string {
	return c.pick("invoice", "total", "retry", "ledger", "cache", "order", "queue", "parse")
}

// A small set of names makes changes collide. Some names sort on either side of a slash.
func (c *mutator) pickDirectory() (dir string) {
	for range c.rng.IntN(4) {
		dir = path.Join(dir, c.pick("a", "a", "a-b", "a0", "lib", "lib", "gen", "gen", "build"))
	}
	return dir
}

func (c *mutator) pickFileName() string {
	return path.Join(c.pickDirectory(), c.pick("a", "main", "util", "ledger", "main_test")+c.pick(".go", ".go", ".go", ".py", ".md", ".log"))
}

func (c *mutator) generateText(name string) string {
	var b strings.Builder
	format := map[string]string{".go": "// %s\nfunc %s() int {\n\treturn %s\n}\n\n", ".py": "# %s\ndef %s():\n    return %s\n\n"}[path.Ext(name)]
	switch {
	case c.rng.IntN(15) == 0:
		return c.pick("", "\x00\x01\x02\x00\x00", "func broken( {")
	case format == "":
		format = "# %s\n\nThe %s of an %s.\n\n"
	case path.Ext(name) == ".go":
		b.WriteString("package app\n\n")
	}
	for range 1 + c.rng.IntN(5) {
		fmt.Fprintf(&b, format, c.pickWord()+" "+c.pickWord(), c.pickWord()+c.pick("Ledger", "Total", "_cache"), c.pickWord())
	}
	return b.String()
}

// pickExisting returns a random file or directory of the tree, or "".
func (c *mutator) pickExisting(isDir bool) string {
	var names []string
	must(c.t, fs.WalkDir(os.DirFS(c.tree.Dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case name == ".git":
			return fs.SkipDir
		case err == nil && name != "." && (isDir && entry.IsDir() || !isDir && entry.Type().IsRegular()):
			names = append(names, name)
		}
		return err
	}))
	if names == nil {
		return ""
	}
	return c.pick(names...)
}

// clearPath removes any file or link at an ancestor of name, and anything but a regular file at name.
func (c *mutator) clearPath(name string) {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if info, err := os.Lstat(c.tree.Path(dir)); err == nil && !info.IsDir() {
			c.tree.Remove(dir)
		}
	}
	if info, err := os.Lstat(c.tree.Path(name)); err == nil && !info.Mode().IsRegular() {
		c.tree.Remove(name)
	}
}

func (c *mutator) writeFile(name, text string) {
	c.t.Logf("write %s", name)
	c.clearPath(name)
	c.tree.Write(name, text)
}

func (c *mutator) writeRandomFile() {
	name := c.pickFileName()
	c.writeFile(name, c.generateText(name))
}

func (c *mutator) move(from, to string) {
	if to == "" || strings.HasPrefix(to+"/", from+"/") || strings.HasPrefix(from, to+"/") {
		return
	}
	c.t.Logf("move %s to %s", from, to)
	c.clearPath(to)
	if info, err := os.Lstat(c.tree.Path(from)); err == nil {
		if info.IsDir() {
			c.tree.Remove(to)
		}
		c.tree.Move(from, to)
	}
}

func (c *mutator) generateRules() string {
	var text string
	for range c.rng.IntN(3) {
		text += c.pick("gen/", "*.md", "/lib", "util.*", "a/a/", "!build/", "!*.log", "!gen/main.go", "!util.go", "!build/lib/") + "\n"
	}
	return text
}

func (c *mutator) mutate() {
	file, dir := c.pickExisting(false), c.pickExisting(true)
	switch n := c.rng.IntN(18); {
	case n < 4 || file == "" || dir == "":
		c.writeRandomFile()
	case n == 4:
		c.writeFile(file, c.generateText(file))
	case n == 5:
		c.t.Logf("edit %s and restore its modification time", file)
		editPreservingModTime(c.t, c.tree, file, strings.NewReplacer("total", "cache", "cache", "order", "order", "total").Replace)
	case n == 6:
		c.writeFile(file+".tmp", c.generateText(file))
		c.move(file+".tmp", file)
	case n == 7:
		c.move(file, c.pickFileName())
	case n == 8:
		c.t.Logf("delete %s", file)
		c.tree.Remove(file)
	case n < 11:
		c.move(dir, c.pickDirectory())
	case n == 11:
		c.movedOut = append(c.movedOut, fmt.Sprint("../away", c.rng.Uint32()))
		c.move(dir, c.movedOut[len(c.movedOut)-1])
	case n == 12 && c.movedOut != nil:
		c.move(c.pick(c.movedOut...), c.pickDirectory())
	case n == 13:
		c.writeFile(dir, "A file where a directory was.\n")
	case n == 14:
		c.t.Logf("put a link at %s", dir)
		c.tree.Remove(dir)
		c.tree.Link(dir, c.pick(".", "..", "nowhere"))
	case n == 15:
		c.writeFile(".git/info/exclude", c.generateRules())
	default:
		c.writeFile(path.Join(c.pick(".", dir), c.pick(".gitignore", ".tesseraignore")), c.generateRules())
	}
}

// editPreservingModTime changes a file in place, and then restores its modification time.
func editPreservingModTime(t *testing.T, tree fixture.Tree, name string, edit func(string) string) {
	t.Helper()
	info, err := os.Stat(tree.Path(name))
	must(t, err)
	text, err := os.ReadFile(tree.Path(name))
	must(t, err)
	tree.Write(name, edit(string(text)))
	must(t, os.Chtimes(tree.Path(name), info.ModTime(), info.ModTime()))
}
