package settings

import (
	"crypto/rand"
	"slices"
	"testing"

	"tessera/internal/fixture"
)

func TestRemoveStoreCredentialsKeepsUnrelatedVariables(t *testing.T) {
	const database, bucket = "TESSERA_DATABASE_URL=postgres://tessera@db/code", "TESSERA_SHARD_URL=s3://code"
	password := rand.Text()
	databaseWithPassword := "TESSERA_DATABASE_URL=postgres://tessera:" + password + "@db/code"
	keys := []string{"AWS_ACCESS_KEY_ID=a", "AWS_SECRET_ACCESS_KEY=b", "AWS_SESSION_TOKEN=c"}
	identity := []string{"AWS_WEB_IDENTITY_TOKEN_FILE=/token", "AWS_ROLE_ARN=arn"}
	profile := []string{"AWS_PROFILE=work", "AWS_CONFIG_FILE=/config"}
	unrelated := []string{"PATH=/bin", "AWS_REGION=eu-west-1", "AWS_BEARER_TOKEN_BEDROCK=d", "AWS_CA_BUNDLE=/ca.pem", "PGTZ=UTC"}
	for name, test := range map[string]struct{ removed, retained []string }{
		"static keys":           {append([]string{database, bucket}, keys...), slices.Concat(identity, profile)},
		"web identity":          {append([]string{database, bucket}, identity...), profile},
		"profile":               {append([]string{database, bucket}, profile...), nil},
		"machine role":          {append([]string{database, bucket + "?credentials=role"}, identity...), slices.Concat(keys, profile)},
		"unknown source":        {slices.Concat(keys, identity, profile, []string{"PGHOST=db"}), nil},
		"password in variable":  {[]string{database, bucket, "PGPASSWORD=e", "PGPASSFILE=/pgpass", "PGSERVICE=code"}, []string{"PGHOST=dev", "PGUSER=dev"}},
		"password in URL":       {[]string{databaseWithPassword, bucket}, []string{"PGPASSWORD=dev"}},
		"password in both":      {[]string{databaseWithPassword, bucket, "PGPASSWORD=" + password}, nil},
		"keyword/value address": {[]string{"TESSERA_DATABASE_URL=host=db user=tessera", bucket, "PGPASSWORD=e"}, nil},
	} {
		expected := slices.Concat(unrelated, test.retained)
		fixture.AssertElements(t, name, RemoveStoreCredentials(slices.Concat(test.removed, expected)), expected...)
	}
}
