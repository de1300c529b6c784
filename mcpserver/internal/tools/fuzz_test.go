//go:build unix

package tools_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"flag"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/fixture/costly"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/mcpserver/internal/guard"
	"tessera/mcpserver/internal/tools"
	"tessera/schema/record"
)

// fuzzDeadline replaces the gate's deadline, which would allow too few inputs to be tried.
const fuzzDeadline = 50 * time.Millisecond

// FuzzEveryTool calls a tool with the given JSON, mutated according to shapes. Every call must return within a
// second of its deadline, with no internal error, a reply within the size limit, and one audit row.
func FuzzEveryTool(f *testing.F) {
	table := tools.Table()
	for i, tool := range table {
		for shape := range byte(shapeCount) {
			f.Add(uint8(i), []byte("{}"), slices.Repeat([]byte{shape}, len(tool.Params)), "a*", int64(2))
		}
	}
	for _, call := range costly.ListCalls() {
		i := slices.IndexFunc(table, func(tool *gate.Tool) bool { return tool.Name == call.Tool })
		f.Add(uint8(i), []byte(call.Arguments), []byte{}, "Close", int64(-1))
	}

	w := gatetest.NewEnv(f)
	definitionCount, grace := 5000, time.Second
	if flag.Lookup("test.fuzz").Value.String() == "" { // only the seeds run
		definitionCount = 500
	}
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		grace *= 20
	}
	gatetest.RequireNoError(f, costly.Write(filepath.Join(w.Root, "web"), definitionCount))
	w.Index("web")
	g := w.NewGate(gate.Options{})
	// A fuzzed path must not register a directory outside the test's root.
	workspace, err := guard.NewWorkspace([]string{w.Root}, 10, indexer.New(w.Store, indexer.Options{}))
	gatetest.RequireNoError(f, err)
	guards := gate.Guards{
		Acquire:     func(context.Context, auth.Digest) (func(), error) { return func() {}, nil },
		ResolvePath: workspace.Check, OnFailure: func(context.Context, error) {},
	}
	token := auth.ComputeDigest(w.IssueToken(rand.Text(), auth.Scope{Level: auth.Global})) // a random agent ID, which no input revokes

	var lastRowID int64
	f.Fuzz(func(t *testing.T, index uint8, arguments, shapes []byte, text string, number int64) {
		tool, conn := table[int(index)%len(table)], gate.NewNetworkConn("fuzz", token, guards)
		if tool.Tokenless {
			conn = gate.NewNetworkConn("fuzz", "", guards)
		}
		arguments = mutateArguments(t, w, tool, arguments, shapes, text, number)
		ctx, cancel := context.WithTimeout(t.Context(), fuzzDeadline)
		defer cancel()
		start := getCPUTime()
		reply, err := g.Call(ctx, conn, gate.Request{Tool: tool.Name, Arguments: arguments})
		duration := getCPUTime() - start

		rows, auditErr := w.Auth.Audit.ListRows(t.Context(), record.AuditFilter{AfterID: lastRowID})
		gatetest.RequireNoError(t, auditErr)
		failure, _ := errors.AsType[*gate.Error](err)
		if len(rows) != 1 || duration > fuzzDeadline+grace || gate.MeasureReply([]byte(reply.Text)) > gate.MaxReplyBytes || failure != nil && failure.Code == gate.Internal {
			t.Errorf("%s %.300s violated a limit: CPU time %s, %d audit rows, reply of %d bytes, error %v", tool.Name, arguments, duration, len(rows), len(reply.Text), err)
		}
		if len(rows) > 0 {
			lastRowID = rows[0].ID
		}
	})
}

// getCPUTime is independent of the machine's load, unlike wall-clock time.
func getCPUTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // its arguments are valid
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// The mutations of an argument.
const (
	shapeUnchanged = iota // or a sample value, if the argument is required
	shapeTyped            // derived from the fuzzed text or number
	shapeAtLimit
	shapeText
	shapeCount
)

// mutateArguments reads the parameters from the tool's declaration, so that new ones are covered automatically.
func mutateArguments(t *testing.T, w *gatetest.Env, tool *gate.Tool, arguments, shapes []byte, text string, number int64) []byte {
	var original map[string]json.RawMessage
	if len(shapes) == 0 || json.Unmarshal(arguments, &original) != nil {
		return arguments
	}
	values := map[string]any{}
	for i, p := range tool.Params {
		switch shape := shapes[i%len(shapes)] % shapeCount; {
		case shape == shapeText:
			values[p.Name] = text
		case shape != shapeUnchanged:
			values[p.Name] = generateValue(&p, shape == shapeAtLimit, text, number)
		case original[p.Name] != nil:
			values[p.Name] = original[p.Name]
		}
	}
	return w.BuildArguments(t, tool, values)
}

func generateValue(p *gate.Param, atLimit bool, text string, number int64) any {
	switch {
	case p.Choices != nil:
		return p.Choices[uint64(number)%uint64(len(p.Choices))]
	case p.Type == "boolean":
		return atLimit || number%2 == 0
	case p.Type == "array" && atLimit:
		return slices.Repeat([]any{generateValue(p.Items, false, gate.Truncate(text, 500), number)}, int(p.Max))
	case p.Type == "array":
		return []any{generateValue(p.Items, number%2 != 0, text, number)}
	case p.Type == "string" && atLimit:
		return strings.Repeat(text, int(p.Max)/max(1, len(text)))
	case p.Type == "string":
		return text
	case atLimit:
		return p.Max
	}
	return number
}
