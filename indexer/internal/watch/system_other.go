//go:build !linux

package watch

import "time"

// hasReliableEvents is false, so projects are scanned before each query. No other backend of
// fsnotify orders events across directories, which read-your-writes requires. In addition, kqueue
// stops listing a directory at a dangling symbolic link, and on Windows a watch prevents
// renaming the directory's ancestors.
const hasReliableEvents = false

func sleep(d time.Duration) { time.Sleep(d) }

func checkFileSystem(string) error { return nil }

func readDirectoryID(string) directoryID { return directoryID{} }
