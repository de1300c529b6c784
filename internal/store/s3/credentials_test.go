package s3_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/store/monitor"
	"tessera/internal/store/s3"
)

const (
	rolePrefix  = "role_arn = arn:aws:iam::123456789012:role/"
	baseProfile = "[base]\naws_access_key_id = base\naws_secret_access_key = x\n"
)

// selectProfile writes the shared files, and selects the profile "team".
func selectProfile(t *testing.T, config string) {
	fixture.Must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte(config), 0o600))
	fixture.Must(t, os.WriteFile(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), []byte(baseProfile), 0o600))
	t.Setenv("AWS_PROFILE", "team")
}

func TestProfileSelectsRegionAndRole(t *testing.T) {
	const keys = "aws_access_key_id = team\naws_secret_access_key = x\n"
	for name, test := range map[string]struct {
		settings string
		expected []string
	}{
		"region":             {keys + "region = eu-west-3", []string{"team eu-west-3 s3"}},
		"CRLF and a comment": {strings.ReplaceAll(keys, "\n", "\r\n") + "region = eu-west-3 # Paris\r\n", []string{"team eu-west-3 s3"}},
		"role": {
			rolePrefix + "reader\nsource_profile = base\nexternal_id = customer\nregion = eu-west-3",
			[]string{"base eu-west-3 sts customer", "reader eu-west-3 s3"},
		},
		"role beside keys": {keys + rolePrefix + "reader\nsource_profile = team", []string{"team us-east-1 sts", "reader us-east-1 s3"}},
		"role chain": {
			rolePrefix + "second\nsource_profile = first\n[profile first]\n" + rolePrefix + "first\nsource_profile = base",
			[]string{"base us-east-1 sts", "first us-east-1 sts", "second us-east-1 s3"},
		},
		"container":             {"region = eu-west-3", []string{"container eu-west-3 s3"}},
		"role from a container": {rolePrefix + "reader\ncredential_source = EcsContainer", []string{"container us-east-1 sts", "reader us-east-1 s3"}},
		"web identity":          {rolePrefix + "reader\nweb_identity_token_file = credentials_test.go", []string{"reader us-east-1 s3"}},
	} {
		t.Run(name, func(t *testing.T) {
			mock := startMockAWS(t)
			t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", mock.url+"/container")
			selectProfile(t, "[profile team]\n"+test.settings)
			_, err := readObject(t, openClient(t), "present")
			fixture.Must(t, err)
			fixture.AssertEqual(t, "signed requests", mock.requestLog, test.expected)
		})
	}
}

func TestProfileSelectsEndpoint(t *testing.T) {
	for _, format := range []string{"endpoint_url = %s", "services = local\n[services local]\ns3 =\n  endpoint_url = %s"} {
		isolateEnvironment(t)
		// Open rejects this endpoint, which shows that it was selected without sending a request.
		selectProfile(t, "[profile team]\n"+fmt.Sprintf(format, "http://127.0.0.1/path"))
		_, err := s3.Open("s3://bucket", new(monitor.Monitor))
		fixture.AssertContains(t, fmt.Sprint(err), "no path")
	}
}

func TestUnusableProfileErrorNamesCause(t *testing.T) {
	for settings, expected := range map[string]string{
		"region = eu-west-3":                                           `no credentials were found for AWS profile "team"`,
		rolePrefix + "denied\nsource_profile = base":                   `STS returned "AccessDenied"`,
		rolePrefix + "reader\nsource_profile = absent":                 `AWS profile "absent"`,
		rolePrefix + "reader\nsource_profile = team":                   "cycle",
		rolePrefix + "reader":                                          "source_profile",
		rolePrefix + "reader\nsource_profile = base\nmfa_serial = x":   "MFA",
		rolePrefix + "reader\ncredential_source = Ec2InstanceMetadata": "AWS_EC2_METADATA_DISABLED",
	} {
		startMockAWS(t)
		selectProfile(t, "[profile team]\n"+settings)
		client, err := s3.Open("s3://bucket/team", new(monitor.Monitor))
		if err == nil {
			_, err = readObject(t, client, "present")
		}
		fixture.AssertContains(t, fmt.Sprint(err), expected)
	}
}
