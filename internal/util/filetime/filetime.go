// Package filetime reads a file's status change time (ctime), which programs cannot set.
package filetime

import "io/fs"

// ChangeTime returns a file's change time in Unix nanoseconds. On Windows it returns the modification time.
func ChangeTime(info fs.FileInfo) int64 { return changeTime(info) }
