package settings

import (
	"net/url"
	"slices"
	"strings"
)

// postgresVariables maps each libpq variable to the connection parameter that overrides it.
// A service entry can supply any parameter, so nothing overrides its variables.
var postgresVariables = map[string]string{
	"PGHOST": "host", "PGHOSTADDR": "host", "PGPORT": "port", "PGDATABASE": "dbname", "PGUSER": "user",
	"PGPASSWORD": "password", "PGPASSFILE": "password", "PGSERVICE": "", "PGSERVICEFILE": "",
	"PGSSLCERT": "sslcert", "PGSSLKEY": "sslkey", "PGSSLPASSWORD": "sslpassword",
}

// The variables of each AWS credential source. A store uses exactly one source.
var (
	awsKeyVariables = []string{
		"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ACCESS_KEY", "AWS_SECRET_KEY",
	}
	awsRoleVariables = []string{
		"AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN", "AWS_ROLE_SESSION_NAME",
		"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI",
		"AWS_CONTAINER_AUTHORIZATION_TOKEN", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
	}
	awsProfileVariables = []string{"AWS_PROFILE", "AWS_DEFAULT_PROFILE", "AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"}
)

// RemoveStoreCredentials returns a copy of environ without the variables that open the team store.
// It keeps those that the store does not authenticate with, such as AWS_REGION and AWS_BEARER_TOKEN_BEDROCK.
func RemoveStoreCredentials(environ []string) []string {
	values := map[string]string{}
	for _, entry := range environ {
		name, value := splitVariable(entry)
		values[name] = strings.TrimSpace(value)
	}
	removed := slices.Concat([]string{"TESSERA_DATABASE_URL", "TESSERA_SHARD_URL"}, selectPostgresVariables(values), selectAWSVariables(values))
	return slices.DeleteFunc(slices.Clone(environ), func(entry string) bool {
		name, _ := splitVariable(entry)
		return slices.Contains(removed, name)
	})
}

// splitVariable splits NAME=VALUE. It upper-cases the name, since Windows ignores case.
func splitVariable(entry string) (name, value string) {
	name, value, _ = strings.Cut(entry, "=")
	return strings.ToUpper(name), value
}

// selectPostgresVariables returns the variables that complete TESSERA_DATABASE_URL or repeat one of its parameters.
func selectPostgresVariables(values map[string]string) (names []string) {
	parameters := url.Values{}
	if u, err := url.Parse(values["TESSERA_DATABASE_URL"]); err == nil && u.Scheme != "" {
		parameters = u.Query()
		password, _ := u.User.Password()
		for key, value := range map[string]string{
			"host": u.Hostname(), "port": u.Port(), "dbname": strings.TrimPrefix(u.Path, "/"), "user": u.User.Username(), "password": password,
		} {
			parameters.Add(key, value)
		}
	}
	for name, key := range postgresVariables {
		if value := parameters.Get(key); value == "" || value == values[name] {
			names = append(names, name)
		}
	}
	return names
}

// selectAWSVariables returns the variables of the credential source that package s3 selects.
func selectAWSVariables(values map[string]string) []string {
	u, err := url.Parse(values["TESSERA_SHARD_URL"])
	switch {
	case err != nil || u.Scheme == "": // the source is unknown
		return slices.Concat(awsKeyVariables, awsRoleVariables, awsProfileVariables)
	case u.Query().Get("credentials") == "role":
		return awsRoleVariables
	case values["AWS_ACCESS_KEY_ID"]+values["AWS_SECRET_ACCESS_KEY"] != "":
		return awsKeyVariables
	case values["AWS_WEB_IDENTITY_TOKEN_FILE"] != "":
		return awsRoleVariables
	case values["AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"]+values["AWS_CONTAINER_CREDENTIALS_FULL_URI"] != "":
		return slices.Concat(awsRoleVariables, awsProfileVariables) // a profile with credentials takes precedence
	}
	return awsProfileVariables
}
