package baseline

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
)

// Zoekt contains the paths of the Zoekt and Universal Ctags executables.
type Zoekt struct{ Indexer, Webserver, Ctags string }

// GetVersion identifies the indexer by its checksum, because a source build has no version number.
func (z Zoekt) GetVersion() string {
	return fmt.Sprintf("zoekt-index with SHA-256 %.6x", sha256.Sum256(require.Value(os.ReadFile(require.Value(exec.LookPath(z.Indexer))))))
}

// newCommand returns a command with a minimal environment, because inherited variables could enable tracing or
// profiling.
func (z Zoekt) newCommand(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "CTAGS_COMMAND=" + z.Ctags}
	return cmd
}

// Index indexes every file under dir into indexDir, with Zoekt's skip rules disabled.
func (z Zoekt) Index(ctx context.Context, dir, indexDir string, symbols bool) measure.Usage {
	ctags := "-disable_ctags"
	if symbols {
		ctags = "-require_ctags"
	}
	_, usage, err := measure.Run(z.newCommand(ctx, z.Indexer, ctags, "-ignore_dirs=", "-max_trigram_count=100000000", "-index", indexDir, dir))
	return require.Value(usage, err)
}

// A ZoektServer is a zoekt-webserver process on loopback, with one keep-alive connection.
type ZoektServer struct {
	cmd    *exec.Cmd
	url    string
	client http.Client
}

// Serve starts a server, and waits until it has loaded fileCount files.
func (z Zoekt) Serve(ctx context.Context, index string, fileCount int) *ZoektServer {
	listener := require.Value(net.Listen("tcp", "127.0.0.1:0"))
	address := listener.Addr().String()
	require.NoError(listener.Close())
	s := &ZoektServer{
		cmd: z.newCommand(ctx, z.Webserver, "-index", index, "-listen", address, "-rpc", "-html=false"), url: "http://" + address,
		client: http.Client{Transport: &http.Transport{DisableCompression: true}, Timeout: time.Minute},
	}
	var log bytes.Buffer
	s.cmd.Stderr = &log
	require.NoError(s.cmd.Start())
	var reply struct {
		List struct{ Stats struct{ Documents int } }
	}
	for deadline := time.Now().Add(time.Minute); reply.List.Stats.Documents != fileCount; {
		_, err := s.post(ctx, "/api/list", struct{ Q string }{"repo:."}, &reply)
		if time.Now().After(deadline) || harness.Sleep(ctx, 100*time.Millisecond) != nil {
			s.Close()
			require.NoError(fmt.Errorf("%s loaded %d of %d files: %w\n%s", z.Webserver, reply.List.Stats.Documents, fileCount, err, measure.TailLog(log.Bytes())))
		}
	}
	return s
}

// Close kills the server.
func (s *ZoektServer) Close() {
	s.client.CloseIdleConnections()
	_, _ = s.cmd.Process.Kill(), s.cmd.Wait() // it has no state to save
}

var queryEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Grep returns the number of lines that match q, up to q.Limit.
func (s *ZoektServer) Grep(ctx context.Context, q toolapi.GrepArgs) (lines int, _ time.Duration) {
	if q.Literal {
		q.Pattern = regexp.QuoteMeta(q.Pattern)
	}
	caseFilter := "case:yes"
	if q.IgnoreCase {
		caseFilter = "case:no"
	}
	// Without ShardMaxMatchCount, Zoekt runs an extra query to estimate it.
	type options struct{ ShardMaxMatchCount, TotalMaxMatchCount, MaxMatchDisplayCount int }
	request := struct {
		Q    string
		Opts options
	}{caseFilter + ` content:"` + queryEscaper.Replace(q.Pattern) + `"`, options{q.Limit, q.Limit, q.Limit}}
	var reply struct {
		Result struct {
			Crashes, MatchCount int
			Files               []struct{ LineMatches []struct{} }
		}
	}
	elapsed := require.Value(s.post(ctx, "/api/search", request, &reply))
	isComplete := reply.Result.Crashes == 0 && (reply.Result.MatchCount == 0 || len(reply.Result.Files) > 0)
	require.True(isComplete, "Zoekt's reply to %s is incomplete", request.Q)
	// Files is truncated by match count, and a line may have several matches.
	return min(reply.Result.MatchCount, q.Limit), elapsed
}

// post times a request up to the last byte of the response, excluding decoding.
func (s *ZoektServer) post(ctx context.Context, route string, request, reply any) (elapsed time.Duration, err error) {
	defer require.Recover(&err)
	req := require.Value(http.NewRequestWithContext(ctx, http.MethodPost, s.url+route, bytes.NewReader(require.Value(json.Marshal(request)))))
	start := time.Now()
	response, err := s.client.Do(req)
	require.NoError(err)
	defer response.Body.Close()
	body, elapsed := require.Value(io.ReadAll(response.Body)), time.Since(start)
	require.True(response.StatusCode == http.StatusOK, "Zoekt: %s: %.200s", response.Status, body)
	return elapsed, json.Unmarshal(body, reply)
}
