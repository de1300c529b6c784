package watch

import (
	"os"
	"testing"

	"tessera/internal/fixture"
)

// Windows cannot delete a link to an open file, so the watcher could never acknowledge such a cookie.
func TestCookieIsNotLinkedToLockFile(t *testing.T) {
	dir := syncDir(t.TempDir())
	lock, err := dir.tryLock()
	fixture.Must(t, err)
	defer lock.Close()
	lockInfo, err := os.Stat(dir.getLockPath())
	fixture.Must(t, err)
	for range 2 { // the first cookie also creates the directory
		cookie := dir.newCookiePath()
		fixture.Must(t, dir.createCookie(cookie))
		cookieInfo, err := os.Stat(cookie)
		fixture.Must(t, err)
		if os.SameFile(cookieInfo, lockInfo) {
			t.Errorf("cookie %s is a hard link to the lock file", cookie)
		}
	}
}
