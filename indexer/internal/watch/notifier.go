package watch

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"github.com/fsnotify/fsnotify"
)

var (
	errWatchLimit       = errors.New("inotify watches are exhausted")
	errUnreliableEvents = errors.New("file events are not used")
	errDuplicateMount   = errors.New("a directory is mounted at two watched paths")
)

// A notifier is a process's single fsnotify watcher, shared by its workers. Projects can be nested, so a directory
// can have several workers.
type notifier struct {
	watcher    *fsnotify.Watcher
	goroutines sync.WaitGroup

	mu               sync.Mutex
	directories      map[string]*watchedDirectory
	paths            map[directoryID]string
	remainingWatches int

	queueMu sync.Mutex
	queue   []fsnotify.Event
}

type watchedDirectory struct {
	workers map[*worker]bool
	id      directoryID
}

// A directoryID identifies a directory independently of its path, as inotify does.
type directoryID struct{ device, inode uint64 }

// overflowEvent represents lost events in the queue.
var overflowEvent = fsnotify.Event{}

func newNotifier(maxWatches int) (*notifier, error) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return nil, err
	}
	n := &notifier{
		watcher: watcher, remainingWatches: cmp.Or(maxWatches, math.MaxInt),
		directories: map[string]*watchedDirectory{}, paths: map[directoryID]string{},
	}
	queued := make(chan struct{}, 1)
	n.goroutines.Go(func() { n.readEvents(queued) })
	n.goroutines.Go(func() { n.dispatchEvents(queued) })
	return n, nil
}

func (n *notifier) close() error {
	defer n.goroutines.Wait()
	return n.watcher.Close()
}

// readEvents only enqueues. fsnotify can send an error while it holds the lock that Add and Remove take, so the
// goroutine that reads its channels must never call those.
func (n *notifier) readEvents(queued chan<- struct{}) {
	defer close(queued)
	for {
		event := overflowEvent
		var err error
		var open bool
		select {
		case event, open = <-n.watcher.Events:
		case err, open = <-n.watcher.Errors:
		}
		if !open {
			return
		}
		if errors.Is(err, syscall.EINVAL) {
			continue // a moved directory was deleted before its watch was removed
		}
		n.queueMu.Lock()
		n.queue = append(n.queue, event)
		n.queueMu.Unlock()
		notifyChannel(queued)
	}
}

func notifyChannel(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (n *notifier) dispatchEvents(queued <-chan struct{}) {
	for range queued {
		n.queueMu.Lock()
		events := n.queue
		n.queue = nil
		n.queueMu.Unlock()
		for _, event := range events {
			n.deliverEvent(event)
		}
	}
}

func (n *notifier) deliverEvent(event fsnotify.Event) {
	if event == overflowEvent {
		for w := range n.removeTree("") {
			w.enqueue(func(b *batch) { b.fullScan, b.overflowed = true, true })
		}
		return
	}
	n.mu.Lock()
	workers := map[*worker]bool{}
	if parent := n.directories[filepath.Dir(event.Name)]; parent != nil {
		maps.Copy(workers, parent.workers)
	}
	_, isDirectory := n.directories[event.Name]
	n.mu.Unlock()
	// Watches below a moved directory keep reporting their old paths, and would shadow new watches. Remove them
	// before the event for the new path is delivered.
	if isDirectory && event.Has(fsnotify.Rename|fsnotify.Remove) {
		maps.Copy(workers, n.removeTree(event.Name))
	}
	for w := range workers {
		w.handleEvent(event)
	}
}

// isWithin reports whether path is dir or a descendant. Every path is within "".
func isWithin(dir, path string) bool {
	rest, ok := strings.CutPrefix(path, dir)
	return ok && (dir == "" || rest == "" || rest[0] == filepath.Separator)
}

// removeTree removes the watches within dir, and returns the workers that used them.
func (n *notifier) removeTree(dir string) map[*worker]bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	workers := map[*worker]bool{}
	for path, f := range n.directories {
		if isWithin(dir, path) {
			maps.Copy(workers, f.workers)
			n.unwatchDirectory(path)
		}
	}
	return workers
}

func (n *notifier) unwatchDirectory(path string) {
	n.removeWatch(path)
	n.remainingWatches++
	delete(n.paths, n.directories[path].id)
	delete(n.directories, path)
}

// removeWatch ignores errors: the kernel removes the watch of a deleted directory itself. fsnotify 1.10 also panics,
// without side effects, if the last Add of path found a watched directory that had just been renamed to it.
func (n *notifier) removeWatch(path string) {
	defer func() { _ = recover() }()
	_ = n.watcher.Remove(path)
}

// registerPath makes dir the only path under which its directory is watched. The kernel has one watch for each
// directory, whose events would otherwise keep reporting the earlier path.
func (n *notifier) registerPath(dir string) error {
	f, id := n.directories[dir], readDirectoryID(dir)
	if old, exists := n.paths[id]; exists && old != dir {
		if readDirectoryID(old) == id && readDirectoryID(dir) == id {
			return errDuplicateMount
		}
		for w := range n.directories[old].workers {
			w.handleEvent(fsnotify.Event{Name: old, Op: fsnotify.Rename})
		}
		n.unwatchDirectory(old)
	}
	delete(n.paths, f.id)
	f.id = id
	if id != (directoryID{}) {
		n.paths[id] = dir
	}
	return nil
}

// addWatch watches dir for w. It returns an error only if the project cannot be watched completely.
func (n *notifier) addWatch(w *worker, dir string) error {
	if err := checkFileSystem(dir); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	f := n.directories[dir]
	if f == nil {
		if n.remainingWatches == 0 {
			return errWatchLimit
		}
		f = &watchedDirectory{workers: map[*worker]bool{}}
		n.directories[dir] = f
		n.remainingWatches--
	}
	f.workers[w] = true
	if err := n.registerPath(dir); err != nil {
		return err
	}
	// Always call Add: the directory at this path may have been replaced.
	err := n.watcher.Add(dir)
	switch {
	case errors.Is(err, syscall.ENOSPC):
		return errWatchLimit
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.ENOTDIR):
		return nil // the walk gets the same error, and the parent's watch reports any change
	}
	return err
}

// releaseWatches removes w's watches, except for the paths in retained.
func (n *notifier) releaseWatches(w *worker, retained map[string]bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for path, f := range n.directories {
		if !retained[path] {
			delete(f.workers, w)
		}
		if len(f.workers) == 0 {
			n.unwatchDirectory(path)
		}
	}
}
