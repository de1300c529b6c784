//go:build unix

package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func TestComposeProxyFailsOverToLiveGateway(t *testing.T) {
	caddy, err := exec.LookPath("caddy")
	if err != nil {
		fixture.SkipOrFail(t, "Caddy")
	}
	env := newTwoProjectEnv(t)
	token, first, second := env.createToken("worker", "--project", "web"), env.startGateway("--behind-proxy"), env.startGateway("--behind-proxy")

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	fixture.Must(t, err)
	proxyURL := "http://" + listener.Addr().String()
	fixture.Must(t, listener.Close())
	caddyfile, err := filepath.Abs("../deploy/Caddyfile")
	fixture.Must(t, err)
	config := filepath.Join(t.TempDir(), "Caddyfile")
	fixture.Must(t, os.WriteFile(config, fmt.Appendf(nil, "{\nadmin off\npersist_config off\ndefault_bind 127.0.0.1\n}\nimport %q\n", caddyfile), 0o600))
	upstreams := strings.ReplaceAll(first.url+" "+second.url, "http://", "")
	proxy := env.withVariables("TESSERA_HOST="+proxyURL, "TESSERA_GATEWAYS="+upstreams, "XDG_DATA_HOME="+t.TempDir()).startProgram(caddy, "run", "--config", config)
	defer proxy.kill()
	fixture.WaitUntil(t, "Caddy listens", func() bool { return strings.Contains(proxy.stderr.String(), "serving initial configuration") })

	first.kill()
	client := gateway{proxy, proxyURL}.dial(token)
	for range 40 {
		client.call("status", nil)
	}
}
