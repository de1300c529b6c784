package tools

import (
	"tessera/internal/toolapi"
	"tessera/search"
)

func newFileFilter(a toolapi.FileFilterArgs) search.Filter {
	return search.Filter{Language: a.Language, Tests: string(a.Tests), Generated: string(a.Generated)}
}

func newFilter(a toolapi.ListArgs) search.Filter {
	filter := newFileFilter(a.FileFilterArgs)
	filter.Path, filter.Offset, filter.Limit = a.Path, a.Offset, a.Limit
	return filter
}
