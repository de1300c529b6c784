// Package require aborts a benchmark at its first failure, like testing.T.Fatal. Deferred calls still run. A goroutine
// other than the benchmark's main one may use it only if it defers [Recover].
package require

import "fmt"

type failure struct{ err error }

// NoError aborts if err is not nil.
func NoError(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// Value returns v, or aborts if err is not nil.
func Value[T any](v T, err error) T {
	NoError(err)
	return v
}

// True aborts with a formatted error if ok is false.
func True(ok bool, format string, args ...any) {
	if !ok {
		NoError(fmt.Errorf(format, args...))
	}
}

// Recover stores the error of an aborted benchmark in *err. It must be deferred.
func Recover(err *error) {
	switch v := recover().(type) {
	case nil:
	case failure:
		*err = v.err
	default:
		panic(v)
	}
}
