package watch

import (
	"os"
	"time"

	"tessera/indexer/internal/walk"
	"tessera/internal/gitrepo"
)

// fingerprints maps the paths of unwatched files to a hash of their metadata.
type fingerprints map[string]uint64

// readFingerprint returns 0 for a file that does not exist.
func readFingerprint(name string) (fingerprint uint64, modTime time.Time) {
	info, err := os.Stat(name)
	if err != nil {
		return 0, time.Time{}
	}
	if info.IsDir() {
		return 1, info.ModTime() // only its existence matters
	}
	if gitrepo.IsIndexFile(name) {
		// Only the list of tracked files matters. Otherwise each "git status" would trigger a scan.
		if index, err := gitrepo.ReadIndex(name); err == nil {
			return index.Digest, info.ModTime()
		}
	}
	return walk.HashStat(info), info.ModTime()
}

// refresh reads every fingerprint again. Call it before the scan that reads the files, so that a change during the
// scan triggers another scan.
func (s fingerprints) refresh() {
	for name := range s {
		s[name], _ = readFingerprint(name)
	}
}

// addFiles records the files that are new to s. startTime is the start of the update that read them.
func (s fingerprints) addFiles(files []string, startTime time.Time) {
	const clockTick = 20 * time.Millisecond // maximum lag of a file's timestamp
	for _, name := range files {
		if _, exists := s[name]; exists {
			continue
		}
		fingerprint, modTime := readFingerprint(name)
		if modTime.After(startTime.Add(-clockTick)) {
			fingerprint++ // it may have changed after it was read
		}
		s[name] = fingerprint
	}
}

// selectFiles returns the fingerprints of the given files.
func (s fingerprints) selectFiles(files []string) fingerprints {
	selected := make(fingerprints, len(files))
	for _, name := range files {
		selected[name] = s[name]
	}
	return selected
}

func (s fingerprints) hasChanged() bool {
	for name, old := range s {
		if fingerprint, _ := readFingerprint(name); fingerprint != old {
			return true
		}
	}
	return false
}
