package gate

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"tessera/internal/util/yield"
	"tessera/search"
)

// maxRebuilds bounds how often one call waits for a corrupt shard to be rebuilt.
const maxRebuilds = 3

type viewQuery = func(context.Context, *search.View) (Result, error)

// A queryRun is the outcome of one execution of a query.
type queryRun struct {
	result Result
	notes  []string
	err    error
}

// Read runs query on an up-to-date view of the call's projects and the token's paths. It may run query more than
// once.
func (c *Call) Read(ctx context.Context, query func(context.Context, *search.View) (Result, error)) (Result, error) {
	if err := c.noteOtherCheckout(ctx); err != nil {
		return Result{}, err
	}
	for rebuildCount := 0; ; rebuildCount++ {
		r, notes, err := c.syncAndRead(ctx, query)
		if err != nil {
			return Result{}, err
		}
		if r == nil {
			r = c.readInSlot(ctx, query)
		}
		if errors.Is(r.err, search.ErrDamaged) && rebuildCount < maxRebuilds {
			c.retainView(nil)
			continue
		}
		c.AddNotes(append(notes, r.notes...)...)
		if errors.Is(r.err, search.ErrFileNotFound) && len(c.notes) > 0 {
			r.err = fmt.Errorf("%w\n%s", r.err, strings.Join(c.notes, "\n")) // the file may be pending indexing, or in another checkout
		}
		return r.result, r.err
	}
}

// staleCheckDelay is the delay after which a running query checks whether its view is stale.
const staleCheckDelay = 10 * time.Millisecond

// syncAndRead waits for pending index updates. There are usually none, so if the token has a free slot, it runs
// query speculatively during the wait. speculative is nil unless that run used the latest index.
func (c *Call) syncAndRead(ctx context.Context, query viewQuery) (speculative *queryRun, notes []string, err error) {
	wait := sync.OnceValues(c.Keeper.StartSync(ctx, c.Projects))
	if c.gate.store.IsTeam() { // checking the view would cost a round trip, and most projects have no watcher
		notes, err = wait()
		return nil, notes, err
	}
	speculative, isLatest := c.readSpeculatively(ctx, query, func(view *search.View) bool {
		_, err := wait()
		return err == nil && view.IsLatest(ctx)
	})
	notes, err = wait()
	// Keep a corruption error even for a stale view, so that the next sync rebuilds the shard.
	if speculative != nil && !errors.Is(speculative.err, search.ErrDamaged) && !isLatest() {
		speculative = nil
	}
	return speculative, notes, err
}

// readSpeculatively returns nil if the token has no free slot. It cancels a long query whose view fails check.
func (c *Call) readSpeculatively(ctx context.Context, query viewQuery, check func(*search.View) bool) (_ *queryRun, isValid func() bool) {
	release := c.gate.querySlots.TryAcquire(string(c.token))
	if release == nil {
		return nil, nil
	}
	defer release()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	isValid = func() bool { return false } // if no view can be opened
	r := c.readOnce(ctx, func(ctx context.Context, view *search.View) (Result, error) {
		isValid = sync.OnceValue(func() bool { return check(view) })
		defer time.AfterFunc(staleCheckDelay, func() {
			if !isValid() {
				stop()
			}
		}).Stop()
		return query(ctx, view)
	})
	return r, isValid
}

func (c *Call) readInSlot(ctx context.Context, query viewQuery) *queryRun {
	r := new(queryRun)
	err := c.runInSlot(ctx, func(ctx context.Context) error {
		r = c.readOnce(ctx, query)
		return r.err
	})
	r.err = err
	return r
}

func (c *Call) readOnce(ctx context.Context, query viewQuery) *queryRun {
	scope := search.Scope{ProjectIDs: c.Projects, Paths: c.Session.Paths}
	if c.conn.origin != networkOrigin { // network callers have their own working directory
		scope.WorkDir = c.gate.workDir.Path
	}
	view, err := c.gate.engine.View(ctx, scope)
	if err != nil {
		return &queryRun{err: err}
	}
	c.retainView(view)
	ctx, cancel := context.WithTimeout(ctx, DefaultTimeout) // the call's timeout may include an index update
	defer cancel()
	result, err := query(yield.Context(ctx), view)
	return &queryRun{result, view.ListIndexWarnings(), err}
}
