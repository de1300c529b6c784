package builder

import "errors"

// A ReadFunc adds the definitions, imports and references of b.Text to b. Each language provides one.
type ReadFunc func(b *Builder) error

// A ReadFunc returns these errors along with a partial outline.
var (
	ErrSyntax  = errors.New("part of the file could not be parsed, so its outline may be incomplete")
	ErrTimeout = errors.New("parsing timed out, so the file's outline is incomplete")
)

// LoadScratch returns the Builder's value of type T, which is zero at first. It lets a
// reader reuse memory from one file to the next.
func (b *Builder) LoadScratch[T any]() *T {
	for _, value := range b.scratch {
		if typed, ok := value.(*T); ok {
			return typed
		}
	}
	value := new(T)
	b.scratch = append(b.scratch, value)
	return value
}

// ReleaseScratch calls the Close method of each scratch value that has one.
func (b *Builder) ReleaseScratch() {
	for _, value := range b.scratch {
		if closer, ok := value.(interface{ Close() }); ok {
			closer.Close()
		}
	}
}
