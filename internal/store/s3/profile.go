package s3

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"gopkg.in/ini.v1"
)

// sharedConfig contains the AWS shared config and credentials files.
// minio-go reads their keys, SSO sessions and credential processes, but no other setting.
type sharedConfig struct{ config, credentials *ini.File }

func loadSharedConfig() (shared sharedConfig, err error) {
	if shared.config, err = loadSharedFile("AWS_CONFIG_FILE", "config"); err == nil {
		shared.credentials, err = loadSharedFile("AWS_SHARED_CREDENTIALS_FILE", "credentials")
	}
	return shared, err
}

// loadSharedFile parses the file that variable names, or else ~/.aws/defaultName.
// As in the AWS SDKs, a file that cannot be read is empty.
func loadSharedFile(variable, defaultName string) (*ini.File, error) {
	path := os.Getenv(variable)
	if home, err := os.UserHomeDir(); path == "" && err == nil {
		path = filepath.Join(home, ".aws", defaultName)
	}
	text, _ := os.ReadFile(path)
	file, err := ini.LoadSources(ini.LoadOptions{AllowNestedValues: true, SpaceBeforeInlineComment: true, SkipUnrecognizableLines: true}, text)
	if err != nil { // err may quote a line with a secret
		return nil, fmt.Errorf("%s is not a valid INI file; correct it, or set %s to another file", path, variable)
	}
	return file, nil
}

// A profile is one named profile in the shared files. It may be absent from both.
type profile struct {
	sharedConfig
	name string
}

// getSetting returns the value of key, or "". The credentials file overrides the config file.
func (p profile) getSetting(key string) string {
	value := cmp.Or(p.credentials.Section(p.name).Key(key).Value(), p.config.Section("profile "+p.name).Key(key).Value())
	if value == "" && p.name == "default" {
		return p.config.Section(p.name).Key(key).Value()
	}
	return value
}

// getEndpoint returns the URL that the environment or the profile configures for service ("s3" or "sts"), or "".
func (p profile) getEndpoint(service string) string {
	var serviceURL string
	for _, line := range p.config.Section("services " + p.getSetting("services")).Key(service).NestedValues() {
		if key, value, _ := strings.Cut(line, "="); strings.TrimSpace(key) == "endpoint_url" {
			serviceURL = strings.TrimSpace(value)
		}
	}
	return cmp.Or(os.Getenv("AWS_ENDPOINT_URL_"+strings.ToUpper(service)), os.Getenv("AWS_ENDPOINT_URL"), serviceURL, p.getSetting("endpoint_url"))
}
