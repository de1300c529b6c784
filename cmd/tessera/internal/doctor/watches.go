package doctor

import (
	"context"
	"fmt"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"

	"tessera/internal/store"
	"tessera/internal/store/snapshot"
	"tessera/schema/record"
)

const watchCheck = "watch limits"

func (d Doctor) checkWatches(ctx context.Context, projects []record.Project) (findings []Finding) {
	remedy := "Raise the limit on open files (`ulimit -n`), or list large directories in .tesseraignore."
	if runtime.GOOS == "linux" {
		remedy = "Raise fs.inotify.max_user_watches and max_user_instances with sysctl, or list large directories in .tesseraignore."
	}
	directoryCount := 0
	for _, p := range projects {
		directoryCount += d.countDirectories(ctx, p)
		if p.WatchWarning != "" {
			findings = append(findings, Finding{watchCheck, Warning, p.Name + ": " + p.WatchWarning, remedy})
		}
	}
	limitText, _ := os.ReadFile("/proc/sys/fs/inotify/max_user_watches") // exists only on Linux
	if limit, err := strconv.Atoi(strings.TrimSpace(string(limitText))); err == nil {
		return append(findings, checkWatchCount(directoryCount, limit))
	}
	if len(findings) == 0 {
		return []Finding{newOKFinding(watchCheck, "no watcher has reached a limit")}
	}
	return findings
}

// checkWatchCount warns above half of limit, which editors and other programs share.
func checkWatchCount(directoryCount, limit int) Finding {
	finding := newOKFinding(watchCheck, "the projects need about %d of this user's %d watches", directoryCount, limit)
	if directoryCount > limit/2 {
		finding.Status = Warning
		finding.Remedy = fmt.Sprintf("Run `sudo sysctl fs.inotify.max_user_watches=%d`, or the watcher may fall back to slower rescans.", 4*directoryCount)
	}
	return finding
}

// countDirectories returns the number of directories that contain indexed files. checkProject reports a corrupt
// index.
func (d Doctor) countDirectories(ctx context.Context, p record.Project) int {
	snap, err := snapshot.Load(ctx, store.Unwrap(d.DataDir), &p)
	if err != nil {
		return 0
	}
	defer snap.Release()
	directories := map[string]bool{".": true}
	_ = snapshot.RecoverFaults(func() error {
		for _, part := range snap.Parts {
			for file := range part.Live.All() {
				for dir := path.Dir(part.Path(file)); !directories[dir]; dir = path.Dir(dir) {
					directories[dir] = true
				}
			}
		}
		return nil
	})
	return len(directories)
}
