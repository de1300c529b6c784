package history

import (
	"bytes"
	"container/heap"
	"context"
	"slices"
	"strconv"
	"strings"
)

// maxCommits limits each history traversal. Older commits are not found.
const (
	maxCommits = 100_000
	maxParents = 128
)

type commit struct {
	id, tree  ID
	parents   []ID
	timestamp int64
}

func (r *Repository) readCommit(ctx context.Context, id ID) (*commit, error) {
	if c := r.commits[id]; c != nil {
		return c, ctx.Err()
	}
	data, err := r.readObjectData(ctx, id, typeCommit)
	if err != nil {
		return nil, err
	}
	c := &commit{id: id}
	header, _, _ := bytes.Cut(data, []byte("\n\n"))
	for line := range strings.SplitSeq(string(header), "\n") {
		switch key, value, _ := strings.Cut(line, " "); {
		case key == "tree":
			c.tree = r.parseID(value)
		case key == "parent" && !r.shallowCommits[id] && len(c.parents) < maxParents:
			c.parents = append(c.parents, r.parseID(value))
		case key == "committer":
			seconds, _, _ := strings.Cut(strings.TrimSpace(value[strings.LastIndexByte(value, '>')+1:]), " ")
			c.timestamp, _ = strconv.ParseInt(seconds, 10, 64) // used only for traversal order
		}
	}
	r.commits[id] = c
	return c, nil
}

// A commitHeap is a priority queue that pops the newest commit first.
type commitHeap []*commit

func (q commitHeap) Len() int           { return len(q) }
func (q commitHeap) Less(i, j int) bool { return q[i].timestamp > q[j].timestamp }
func (q commitHeap) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *commitHeap) Push(c any)        { *q = append(*q, c.(*commit)) }

func (q *commitHeap) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// reachFlags record the starting points from which a traversal has reached a commit.
type reachFlags uint8

const (
	reachedFromHead reachFlags = 1 << iota
	reachedFromOther
	staleFlag // an ancestor of a common ancestor
)

// A commitWalker traverses commits in reverse chronological order.
type commitWalker struct {
	*Repository
	queue commitHeap
	flags map[ID]reachFlags
}

// enqueueCommits sets flags on the commits ids and enqueues them, unless they already have those flags.
func (w *commitWalker) enqueueCommits(ctx context.Context, flags reachFlags, ids ...ID) error {
	for _, id := range ids {
		if w.flags[id]&flags == flags {
			continue
		}
		c, err := w.readCommit(ctx, id)
		if err != nil {
			return err
		}
		w.flags[id] |= flags
		heap.Push(&w.queue, c)
	}
	return nil
}

func (w *commitWalker) hasNext() bool { return len(w.queue) > 0 && len(w.flags) < maxCommits }

// findAncestor returns the newest of head and its ancestors that satisfies matches, or "".
func (r *Repository) findAncestor(ctx context.Context, head ID, matches func(ID) bool) (ID, error) {
	w := commitWalker{Repository: r, flags: map[ID]reachFlags{}}
	err := w.enqueueCommits(ctx, reachedFromHead, head)
	for err == nil && w.hasNext() {
		c := heap.Pop(&w.queue).(*commit)
		if matches(c.id) {
			return c.id, nil
		}
		err = w.enqueueCommits(ctx, reachedFromHead, c.parents...)
	}
	return "", err
}

// findMergeBase returns the best common ancestor of head and any of others, or "".
func (r *Repository) findMergeBase(ctx context.Context, head ID, others []ID) (ID, error) {
	w := commitWalker{Repository: r, flags: map[ID]reachFlags{}}
	err := w.enqueueCommits(ctx, reachedFromHead, head)
	if err == nil {
		err = w.enqueueCommits(ctx, reachedFromOther, others...)
	}
	var candidates []ID
	isNotStale := func(c *commit) bool { return w.flags[c.id]&staleFlag == 0 }
	for err == nil && w.hasNext() && slices.ContainsFunc(w.queue, isNotStale) {
		c := heap.Pop(&w.queue).(*commit)
		flags := w.flags[c.id]
		if flags == reachedFromHead|reachedFromOther {
			candidates = append(candidates, c.id)
			flags |= staleFlag
		}
		err = w.enqueueCommits(ctx, flags, c.parents...)
	}
	// With skewed or equal timestamps, one candidate may be an ancestor of another.
	var mergeBase ID
	for _, id := range candidates {
		if err != nil || w.flags[id]&staleFlag != 0 || id == mergeBase {
			continue
		}
		found := mergeBase
		if mergeBase != "" {
			found, err = r.findAncestor(ctx, id, func(ancestor ID) bool { return ancestor == mergeBase })
		}
		if found == mergeBase {
			mergeBase = id
		}
	}
	return mergeBase, err
}
