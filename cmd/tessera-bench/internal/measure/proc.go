package measure

import (
	"bytes"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// HasProc reports whether /proc is available. The measurements in this file require it.
const HasProc = runtime.GOOS == "linux"

// ProcessStats is a snapshot of a running process. Sizes are in bytes.
type ProcessStats struct {
	// CPU includes terminated children that were waited for.
	CPU                        time.Duration
	RSS, PeakRSS, PrivateBytes int64
}

// Field indexes in /proc/PID/stat, starting after the command name.
const (
	statParent       = 1
	statFirstCPUTime = 11 // user, system, and the same for children
	statLastCPUTime  = 14
	clockTick        = 10 * time.Millisecond
)

func readStat(pid int) ([]string, error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	fields := strings.Fields(string(text[bytes.LastIndexByte(text, ')')+1:]))
	if err == nil && len(fields) <= statLastCPUTime {
		err = fmt.Errorf("process %d has exited", pid)
	}
	return fields, err
}

// ReadProcessStats returns the CPU time and memory usage of process pid.
func ReadProcessStats(pid int) (ProcessStats, error) {
	stat, err := readStat(pid)
	if err != nil {
		return ProcessStats{}, err
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	parseSize := func(key string) int64 { return parseInt(strings.TrimSuffix(findField(status, key), " kB")) << 10 }
	p := ProcessStats{RSS: parseSize("VmRSS"), PeakRSS: parseSize("VmHWM"), PrivateBytes: parseSize("RssAnon")}
	if err == nil && p.RSS == 0 {
		err = fmt.Errorf("process %d has exited", pid)
	}
	for _, ticks := range stat[statFirstCPUTime : statLastCPUTime+1] {
		p.CPU += time.Duration(parseInt(ticks)) * clockTick
	}
	return p, err
}

// CountDescriptors returns the number of open file descriptors of process pid.
func CountDescriptors(pid int) (int, error) {
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	return len(entries), err
}

// HasExclusiveLock reports whether a process has an exclusive lock on the file at path.
func HasExclusiveLock(pid int, path string) bool {
	entries, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid)) // an exited process has no locks
	for _, entry := range entries {
		if target, _ := os.Readlink(fmt.Sprintf("/proc/%d/fd/%s", pid, entry.Name())); target != path {
			continue
		}
		info, _ := os.ReadFile(fmt.Sprintf("/proc/%d/fdinfo/%s", pid, entry.Name()))
		if strings.Contains(findField(info, "lock"), "WRITE") {
			return true
		}
	}
	return false
}

// listProcessTree returns pid and its descendants in breadth-first order.
func listProcessTree(pid int) []int {
	children := map[int][]int{}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if child := int(parseInt(entry.Name())); child != 0 {
			if stat, err := readStat(child); err == nil {
				parent := int(parseInt(stat[statParent]))
				children[parent] = append(children[parent], child)
			}
		}
	}
	pids := []int{pid}
	for i := 0; i < len(pids); i++ {
		pids = append(pids, children[pids[i]]...)
	}
	return pids
}

// DescribeHardware returns the platform, CPU, memory, kernel version and load average.
func DescribeHardware() string {
	text := fmt.Sprintf("%s/%s, %d cores", runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	if !HasProc {
		return text
	}
	readProcFile := func(name string) []byte {
		content, _ := os.ReadFile("/proc/" + name) // unreadable values are reported as empty
		return bytes.TrimSpace(content)
	}
	memory := parseInt(strings.TrimSuffix(findField(readProcFile("meminfo"), "MemTotal"), " kB"))
	load, _, _ := bytes.Cut(readProcFile("loadavg"), []byte(" "))
	return fmt.Sprintf("%s (%s), %.0f GiB, kernel %s, load %s at the start",
		text, findField(readProcFile("cpuinfo"), "model name"), float64(memory)/(1<<20), readProcFile("sys/kernel/osrelease"), load)
}

// findField returns the value of the first "key: value" line in text.
func findField(text []byte, key string) string {
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// parseInt returns the decimal value of text, or 0 if it is invalid.
func parseInt(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}
