package indexer_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
)

// A checkoutSet contains the checkouts of one repository, and the results of a fresh index of each.
type checkoutSet struct {
	*testing.T
	rng         *rand.Rand
	main        testProject
	scratch     *testStore
	checkouts   []testProject
	expected    map[int64][]string
	branchCount int
}

func TestEveryCheckoutAlwaysEqualsAFreshIndex(t *testing.T) {
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			f := newCheckoutSet(t, seed)
			for range 35 {
				f.runRandomStep()
				for _, p := range f.checkouts {
					fixture.AssertElements(t, "answers of "+p.tree.Dir, p.dumpResults(), f.expected[p.id]...)
				}
			}
			for _, p := range f.checkouts {
				must(t, p.Remove(t.Context(), p.id))
			}
			fixture.AssertElements(t, "shards at the end", f.main.listShards())
		})
	}
}

// Updates, merges and purges of shared shards race with each other.
func TestCheckoutsUpdateAndMergeConcurrently(t *testing.T) {
	f := newCheckoutSet(t, 7)
	for range 3 {
		f.addCheckout()
	}
	var agents sync.WaitGroup
	for i, p := range f.checkouts {
		p.testStore = openStore(t, p.dir, indexer.Options{})
		agents.Go(func() {
			for round := range 12 {
				// The checkouts write the same few texts, so that each reuses the others' shards.
				name, text := fmt.Sprint("shared", round%5), fmt.Sprint("round ", (round+i)/2)
				p.tree.Write(name, text)
				_, err := p.Update(t.Context(), p.id, indexer.UpdateOptions{Full: (round+i)%6 == 5})
				if err != nil || !slices.Contains(p.grep("^round"), name+":1:"+text) {
					t.Errorf("%s lacks %q: %v", p.tree.Dir, text, err)
				}
			}
		})
	}
	agents.Wait()
	for _, p := range f.checkouts {
		p.assertMatchesFreshIndex(f.scratch)
	}
}

func newCheckoutSet(t *testing.T, seed uint64) *checkoutSet {
	f := &checkoutSet{T: t, rng: rand.New(rand.NewPCG(seed, 8)), main: newProject(t, nil), scratch: newStore(t), expected: map[int64][]string{}}
	f.main.tree.Git("init")
	for range 15 {
		f.newMutator(f.main).writeRandomFile()
	}
	f.commit(f.main)
	f.checkouts = []testProject{f.main}
	f.update(f.main)
	return f
}

func (f *checkoutSet) newMutator(p testProject) *mutator {
	return &mutator{t: f.T, tree: p.tree, rng: f.rng}
}

func (f *checkoutSet) commit(p testProject) {
	p.tree.Git("add", "--all")
	p.tree.Git("commit", "--allow-empty", "--message", "Change")
	p.tree.Git("branch", fmt.Sprint("b", f.branchCount))
	f.branchCount++
}

func (f *checkoutSet) pickBranch() string { return fmt.Sprint("b", f.rng.IntN(f.branchCount)) }

func (f *checkoutSet) addCheckout() {
	name := fmt.Sprint("../w", f.rng.Uint32())
	f.main.tree.Git("worktree", "add", "--detach", name, f.pickBranch())
	p := f.main.register(f.main.tree.Sub(name, nil))
	f.checkouts = append(f.checkouts, p)
	f.update(p)
}

// update may first run an update that crashes, which must leave the other projects unchanged.
func (f *checkoutSet) update(p testProject) {
	if f.rng.IntN(3) == 0 {
		p.runUntilCrash(f.rng.IntN(6), func(ix *indexer.Indexer) error {
			_, err := ix.Update(f.Context(), p.id, indexer.UpdateOptions{})
			return err
		})
	}
	p.update()
	fresh := f.scratch.register(p.tree)
	fresh.update()
	f.expected[p.id] = fresh.dumpResults()
	must(f.T, f.scratch.Remove(f.Context(), fresh.id))
}

func (f *checkoutSet) runRandomStep() {
	i := f.rng.IntN(len(f.checkouts))
	p, c := f.checkouts[i], f.newMutator(f.checkouts[i])
	switch n := f.rng.IntN(12); {
	case n < 2 || len(f.checkouts) == 1:
		f.addCheckout()
		return
	case n == 2:
		f.checkouts = slices.Delete(f.checkouts, i, i+1)
		f.removeCheckout(p)
		return
	case n < 5:
		p.tree.Git("switch", "--force", "--detach", f.pickBranch())
	case n == 5:
		c.writeFile(".tesseraignore", c.generateRules())
	case n < 9:
		c.writeRandomFile()
		f.commit(p)
	default:
		if file := c.pickExisting(false); file != "" && file != ".git" {
			p.tree.Remove(file)
		}
		c.writeFile("own.md", "The order of "+p.tree.Dir+"\n")
	}
	f.update(p)
}

// removeCheckout checks that afterwards every stored line belongs to some project.
func (f *checkoutSet) removeCheckout(p testProject) {
	p.runUntilCrash(1+f.rng.IntN(8), func(ix *indexer.Indexer) error { return ix.Remove(f.Context(), p.id) })
	f.checkouts[0].update()
	visible := map[string]bool{"": true}
	for _, checkout := range f.checkouts {
		for _, match := range checkout.grep("^") {
			visible[strings.SplitN(match, ":", 3)[2]] = true
		}
	}
	for line := range strings.SplitSeq(string(fixture.ReadShardText(f.T, p.dir)), "\n") {
		if !visible[line] {
			f.Errorf("no project has the stored line %q", line)
		}
	}
}

func TestUpdateRacingWithAnotherProjectLosesNoFiles(t *testing.T) {
	for name, race := range map[string]func(main testProject){
		"a rewrite that moves its files": func(main testProject) {
			main.tree.Write(".tesseraignore", "main.txt\n")
			main.update()
		},
		"a rewrite that drops a text that it means to reuse": func(main testProject) { must(main.t, main.Remove(main.t.Context(), main.id)) },
		"the withdrawal of a damaged shard": func(main testProject) {
			for _, shard := range main.listShards() {
				corruptions["deleted"](main.t, shard)
			}
			assertContains(main.t, fmt.Sprint(main.Verify(main.t.Context(), main.id)), "corrupt")
		},
	} {
		t.Run(name, func(t *testing.T) {
			main := newRepository(t, files{"same.txt": "order\n", "main.txt": "cache\n", "back.txt": "total\n"})
			// A purge locks the oldest project that references the shard, and the project under test holds its own
			// lock.
			idle, p := main.addWorktree("idle"), main.addWorktree("fix")
			for _, worktree := range []testProject{idle, p} {
				worktree.tree.Remove("main.txt")
				worktree.tree.Remove("back.txt")
				worktree.update()
			}
			p.tree.Write("back.txt", "total\n")
			p.tree.Write("new.txt", "invoice\n")
			var once sync.Once
			_, err := p.Update(t.Context(), p.id, indexer.UpdateOptions{Progress: func(int, int) { once.Do(func() { race(main) }) }})
			must(t, err)
			p.assertGrep(".", "back.txt:1:total", "new.txt:1:invoice", "same.txt:1:order")
		})
	}
}
