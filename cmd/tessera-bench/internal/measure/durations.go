// Package measure computes latency percentiles, process resource usage and directory sizes.
package measure

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// Durations are repeated timings of one operation.
type Durations []time.Duration

// Percentile returns the pth percentile by the nearest-rank method. The slice must not be empty.
func (t Durations) Percentile(p float64) time.Duration {
	rank := int(math.Ceil(p * float64(len(t)) / 100))
	return slices.Sorted(slices.Values(t))[max(rank, 1)-1]
}

// P50 returns the median.
func (t Durations) P50() time.Duration { return t.Percentile(50) }

// P95 returns the 95th percentile.
func (t Durations) P95() time.Duration { return t.Percentile(95) }

// GetDirSize returns the total size of the regular files under dir. It tolerates concurrent deletions.
func GetDirSize(dir string) (size int64, err error) {
	err = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			var info fs.FileInfo
			if info, err = entry.Info(); err == nil {
				size += info.Size()
			}
		}
		if os.IsNotExist(err) && path != dir {
			return nil
		}
		return err
	})
	return size, err
}
