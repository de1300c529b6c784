package doctor

import (
	"strings"
	"testing"
)

func TestWatchCountWarnsAboveHalfOfLimit(t *testing.T) {
	if f := checkWatchCount(4096, 8192); f.Status != OK {
		t.Errorf("4096 of 8192 watches: finding %+v, expected OK", f)
	}
	if f := checkWatchCount(5000, 8192); f.Status != Warning || !strings.Contains(f.Remedy, "max_user_watches=20000") {
		t.Errorf("5000 of 8192 watches: finding %+v, expected a warning", f)
	}
}
