package snapshot

import (
	"context"

	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
)

// ListSkips returns the paths that are not indexed, followed by the indexed files that have invalid bytes or an
// incomplete outline. Each group is sorted by path.
func (s *Snapshot) ListSkips(ctx context.Context) ([]catalog.Skip, error) {
	skips, err := s.store.Catalog.ListSkips(ctx, s.project, "")
	for _, run := range s.GetRuns() {
		p := s.Parts[run.Part]
		for file := run.Start; file < run.End; file++ {
			switch flags := p.Files[file].Flags; {
			case !p.Live.Has(file):
			case flags&shard.InvalidBytes != 0:
				skips = append(skips, catalog.Skip{Path: p.Path(file), Reason: catalog.InvalidEncoding})
			case flags&shard.Unparsed != 0:
				skips = append(skips, catalog.Skip{Path: p.Path(file), Reason: catalog.SyntaxError})
			case flags&shard.ParseTimedOut != 0:
				skips = append(skips, catalog.Skip{Path: p.Path(file), Reason: catalog.ParseTimeout})
			}
		}
	}
	return skips, err
}
