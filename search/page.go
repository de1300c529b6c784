package search

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
)

// A Page is one range of a query's results, in a deterministic order.
type Page[T any] struct {
	Results []T
	// HasMore is true if more results follow.
	HasMore bool
	// IsPartial is true if the query reached its time or memory limit.
	IsPartial bool
	// Notes contains warnings about the results, such as that an index is incomplete.
	Notes []string
	// Total is the number of results on all pages. It is 0 if counting them would be slow.
	Total int
	// OmittedCount is the number of changed files that [View.Changes] reports only in Notes.
	OmittedCount int
}

// A pageRange is the range of results that a query requests.
type pageRange struct {
	offset, limit int
	*queryState
}

// queryState contains what a query's find function reports besides its candidates.
type queryState struct {
	// skippedCount is the number of candidates before the page that find discarded.
	skippedCount int
	// totalCount is the number of all candidates, or 0 if unknown.
	totalCount int
	// omissions selects the excluded content that the reply mentions.
	omissions omissionQuery
	// skipsOmissionNotes is set by a query that writes its own notes about excluded files.
	skipsOmissionNotes bool
}

// computeFetchCount returns the number of candidates needed to fill the page and to detect whether more follow.
func (w pageRange) computeFetchCount() int { return w.offset + w.limit + 1 }

// recordTotal records that found contains every candidate, and returns it.
func recordTotal[C any](w pageRange, found []C) []C {
	w.totalCount = len(found)
	return found
}

// isCheapToCount reports whether a query that reads files should continue past a full page to count its results. It
// depends only on the visible files, so it reveals nothing about others.
func isCheapToCount(c corpus.Corpus) bool { return !c.ExceedsSize(8 << 20) }

// A collector receives candidates in order, and retains only those that a page needs.
type collector[C any] struct {
	pageRange
	// countsAll makes it consume every candidate, to compute the total.
	countsAll bool
	retained  []C
	seenCount int
}

// addCandidate records candidate, and reports whether more are needed.
func (c *collector[C]) addCandidate(candidate C) bool {
	c.seenCount++
	switch {
	case c.seenCount <= c.offset:
		c.skippedCount++
	case c.seenCount <= c.computeFetchCount():
		c.retained = append(c.retained, candidate)
	}
	return c.countsAll || c.seenCount < c.computeFetchCount()
}

// finish records the total if it is known, and returns the retained candidates.
func (c *collector[C]) finish() []C {
	if c.countsAll || c.seenCount < c.computeFetchCount() {
		c.totalCount = c.seenCount
	}
	return c.retained
}

// errPageFull is returned by a query's convert function to end the page before that result.
var errPageFull = errors.New("the page is full")

// conversionGracePeriod is how long after its deadline a query may continue to convert candidates to results.
const conversionGracePeriod = 250 * time.Millisecond

const noFileMatchesNote = "No file matches the filters, so nothing was searched. find_files lists the paths and their languages."

// runQuery implements filtering, paging and notes for every list query. find returns the leading candidates in
// order, and convert turns each one on the page into a result.
func runQuery[C, R any](ctx context.Context, v *View, filter Filter, defaultLimit int,
	find func(corpus.Corpus, pageRange) ([]C, error), convert func(C) (R, error),
) (page Page[R], err error) {
	const maxCount = math.MaxInt32 / 4
	w := pageRange{min(filter.Offset, maxCount), min(filter.Limit, maxCount), new(queryState)}
	switch {
	case w.offset < 0:
		return page, newInvalidError("offset must not be negative, but is %d", filter.Offset)
	case w.limit == 0:
		w.limit = defaultLimit
	case w.limit < 0:
		w.limit = maxCount
	}
	page.Notes, page.Results = v.ListIndexWarnings(), []R{}
	err = v.runGuarded(ctx, func() error {
		files, err := v.applyFilter(ctx, filter)
		if err != nil {
			return err
		}
		if files.IsEmpty() && !v.corpus.IsEmpty() {
			page.Notes = append(page.Notes, noFileMatchesNote)
		}
		found, err := find(files, w)
		if err != nil && describeExceededLimit(err) == "" {
			return err
		}
		if err == nil && !w.skipsOmissionNotes {
			var notes []string
			notes, err = v.explainOmissions(ctx, files, filter, w.omissions, len(found)+w.skippedCount == 0)
			page.Notes = append(page.Notes, notes...)
		}
		found = found[min(w.offset-w.skippedCount, len(found)):]
		page.HasMore = len(found) > w.limit
		return cmp.Or(fillPage(ctx, &page, found[:min(w.limit, len(found))], convert), err)
	})
	switch {
	case describeExceededLimit(err) != "":
		page.IsPartial = true
		page.Notes = append(page.Notes, describeExceededLimit(err)+", so these results are partial. Narrow the query, or pass a path.")
	case err != nil:
		return Page[R]{}, err
	default:
		page.Total = w.totalCount
	}
	return page, nil
}

// describeExceededLimit names the limit that err reports, after which a query returns partial results. It returns ""
// for any other error.
func describeExceededLimit(err error) string {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return "The time limit expired"
	case errors.Is(err, graph.ErrMemoryLimit):
		return "The memory limit was reached"
	}
	return ""
}

// fillPage converts candidates until none remain, the time limit expires or the page is full.
func fillPage[C, R any](ctx context.Context, page *Page[R], found []C, convert func(C) (R, error)) error {
	deadline, _ := ctx.Deadline()
	page.Results = make([]R, 0, len(found))
	for _, candidate := range found {
		if err := ctx.Err(); errors.Is(err, context.Canceled) || err != nil && time.Since(deadline) > conversionGracePeriod {
			return err
		}
		result, err := convert(candidate)
		if errors.Is(err, errPageFull) {
			page.HasMore = true
			break
		}
		if err != nil {
			return err
		}
		page.Results = append(page.Results, result)
	}
	return nil
}
