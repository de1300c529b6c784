package snapshot

// A Run is the range of files [Start, End) in Parts[Part]. It may include files that are not live.
type Run struct{ Part, Start, End int }

// GetRuns returns runs that cover the snapshot's live files in path order.
func (s *Snapshot) GetRuns() []Run { return s.runs() }

// findRuns performs a k-way merge of the sorted shards, one run at a time.
func (s *Snapshot) findRuns() (runs []Run) {
	next := make([]int, len(s.Parts))
	getNextPath := func(part int) string { return s.Parts[part].Path(next[part]) }
	for {
		first, second := -1, -1
		for i, p := range s.Parts {
			for next[i] < len(p.Files) && !p.Live.Has(next[i]) {
				next[i]++
			}
			switch {
			case next[i] == len(p.Files):
			case first < 0 || getNextPath(i) < getNextPath(first):
				first, second = i, first
			case second < 0 || getNextPath(i) < getNextPath(second):
				second = i
			}
		}
		if first < 0 {
			return runs
		}
		run := Run{Part: first, Start: next[first], End: len(s.Parts[first].Files)}
		if second >= 0 {
			run.End, _ = s.Parts[first].Seek(getNextPath(second))
			run.End = max(run.End, run.Start+1)
		}
		runs, next[first] = append(runs, run), run.End
	}
}

// CountFiles returns the number of live files.
func (s *Snapshot) CountFiles() (n int) {
	for _, p := range s.Parts {
		n += p.Live.Count()
	}
	return n
}
