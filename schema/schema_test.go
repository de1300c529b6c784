package schema_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"tessera/internal/fixture"
	"tessera/schema"
)

func TestDefaultDirPrefersTesseraHome(t *testing.T) {
	resolveDir := func(home, setting string) string {
		t.Setenv("HOME", home)
		t.Setenv("USERPROFILE", home)
		t.Setenv("TESSERA_HOME", setting)
		dir, err := schema.DefaultDir()
		if err != nil {
			return fmt.Sprint(err)
		}
		return dir
	}
	fixture.AssertElements(t, "directories", []string{resolveDir("me", ""), resolveDir("me", "data"), resolveDir("", "data")}, filepath.Join("me", ".tessera"), "data", "data")
	fixture.AssertContains(t, resolveDir("", ""), "no data directory", "set TESSERA_HOME")
}

func TestTeamFromEnvParsesCacheSize(t *testing.T) {
	for text, expected := range map[string]int64{"": 0, "50GB": 50e9, "1 MiB": 1 << 20} {
		t.Setenv("TESSERA_CACHE_SIZE", text)
		if team, err := schema.TeamFromEnv(); team.CacheBytes != expected || err != nil {
			t.Errorf("%q was parsed as %d, %v; expected %d", text, team.CacheBytes, err, expected)
		}
	}
	for _, text := range []string{"0", "-1GB", "plenty", "10EB"} {
		t.Setenv("TESSERA_CACHE_SIZE", text)
		if team, err := schema.TeamFromEnv(); err == nil {
			t.Errorf("%q was parsed as %d, expected an error", text, team.CacheBytes)
		}
	}
}
