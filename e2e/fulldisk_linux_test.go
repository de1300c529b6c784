package e2e

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"tessera/internal/fixture"
)

func TestRevocationAndCleanupSucceedOnFullDisk(t *testing.T) {
	for name, withServer := range map[string]bool{"without a server": false, "with a server": true} {
		t.Run(name, func(t *testing.T) {
			env, disk := newTestEnv(t), t.TempDir()
			if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=16m"); err != nil {
				fixture.SkipOrFail(t, "permission to mount a tmpfs")
			}
			t.Cleanup(func() { fixture.Must(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
			env.dataDir = filepath.Join(disk, "data")
			env = env.withVariables("TESSERA_HOME="+env.dataDir, "TESSERA_AUDIT_DAYS=0")
			env.indexProject("shop", shopFiles)
			scopedClient := env.withToken(env.createToken("clerk", "--project", "shop"))
			if withServer {
				scopedClient.serve().assertGrep("Total", "shop/cart.go")
			}
			env.addOldRows(2500)

			filler, err := os.Create(filepath.Join(disk, "filler"))
			fixture.Must(t, err)
			defer filler.Close()
			for _, command := range [][]string{{"token", "revoke", "clerk"}, {"auth", "require"}, {"audit", "prune", "--older-than", "30d"}, {"project", "remove", "shop"}} {
				for isFull := false; !isFull; {
					_, err := filler.Write(make([]byte, 4096))
					isFull = err != nil
				}
				env.mustRun(command...)
			}
			fixture.Must(t, filler.Truncate(0))
			fixture.AssertContains(t, scopedClient.mustFail("status"), "Invalid session")
			fixture.AssertElements(t, "remaining projects and old rows", append(env.queryCatalog("SELECT name FROM projects"), env.countOldRows()), "0")
		})
	}
}
