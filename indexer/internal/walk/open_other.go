//go:build !linux

package walk

import "os"

func openBeneath(*os.File, string) *os.File { return nil }
