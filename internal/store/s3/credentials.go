package s3

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/minio/minio-go/v7/pkg/credentials"

	"tessera/internal/util/errkind"
)

var errNoCredentials = errors.New("no credentials were found")

const credentialsAdvice = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, " +
	"or add credentials=role to TESSERA_SHARD_URL for the machine's role"

// A providerFactory selects exactly one source of credentials. Unlike the AWS SDKs,
// it never falls back to the instance metadata service: that must be requested.
type providerFactory struct{ stsEndpoint, region string }

func newProviderFactory(p profile, region string) providerFactory {
	endpoint := credentials.DefaultSTSRoleEndpoint
	if region != "" {
		endpoint = "https://sts." + region + ".amazonaws.com"
	}
	if strings.HasPrefix(region, "cn-") {
		endpoint += ".cn"
	}
	return providerFactory{cmp.Or(p.getEndpoint("sts"), endpoint), cmp.Or(region, defaultRegion)}
}

func (f providerFactory) selectProvider(p profile, useMachineRole bool) (credentials.Provider, error) {
	hasSetting := func(key string) bool { return p.getSetting(key) != "" }
	switch {
	case !useMachineRole && hasVariable("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
		return newEnvironmentProvider(), nil
	case hasVariable("AWS_WEB_IDENTITY_TOKEN_FILE"):
		return requiredProvider{&credentials.IAM{Endpoint: f.stsEndpoint}, "AWS_WEB_IDENTITY_TOKEN_FILE"}, nil
	case useMachineRole,
		hasContainerEndpoint() && !slices.ContainsFunc([]string{"role_arn", "aws_access_key_id", "sso_role_name", "credential_process"}, hasSetting):
		return newMachineProvider()
	}
	return f.newProfileProvider(p, nil)
}

func hasVariable(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return os.Getenv(name) != "" })
}

func hasContainerEndpoint() bool {
	return hasVariable("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI")
}

func newEnvironmentProvider() credentials.Provider {
	return requiredProvider{&credentials.EnvAWS{}, "the environment"}
}

// newMachineProvider returns the provider of the container's role or, outside a container, of the instance's.
func newMachineProvider() (credentials.Provider, error) {
	switch {
	case hasContainerEndpoint():
		return requiredProvider{&credentials.IAM{}, "the container credentials endpoint"}, nil
	case strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true"):
		return nil, errors.New("the machine's role was requested, but AWS_EC2_METADATA_DISABLED is true; unset it, or use other credentials")
	}
	endpoint := strings.TrimSuffix(os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"), "/")
	return requiredProvider{&credentials.IAM{Endpoint: endpoint}, "the instance metadata service"}, nil
}

// newProfileProvider returns the provider of p. visited lists the profiles whose source_profile led to p.
func (f providerFactory) newProfileProvider(p profile, visited []string) (credentials.Provider, error) {
	description, roleARN := fmt.Sprintf("AWS profile %q", p.name), p.getSetting("role_arn")
	// As in the AWS CLI, a source profile's own keys take precedence over its role.
	if roleARN == "" || len(visited) > 0 && p.getSetting("aws_access_key_id") != "" {
		return requiredProvider{&credentials.FileAWSCredentials{Profile: p.name}, description}, nil
	}
	description = fmt.Sprintf("role %s of %s", roleARN, description)
	if tokenFile := p.getSetting("web_identity_token_file"); tokenFile != "" {
		provider := &credentials.IAM{Endpoint: f.stsEndpoint}
		provider.EKSIdentity.TokenFile, provider.EKSIdentity.RoleARN, provider.EKSIdentity.RoleSessionName = tokenFile, roleARN, p.getSetting("role_session_name")
		return requiredProvider{provider, description}, nil
	}
	source, err := f.newSourceProvider(p, visited)
	if err != nil {
		return nil, err
	}
	durationSeconds, _ := strconv.Atoi(p.getSetting("duration_seconds")) // 0 selects the server's default
	return requiredProvider{&roleProvider{source: credentials.New(source),
		STSEndpoint: f.stsEndpoint,
		Options: credentials.STSAssumeRoleOptions{
			RoleARN: roleARN, RoleSessionName: cmp.Or(p.getSetting("role_session_name"), "tessera"),
			ExternalID: p.getSetting("external_id"), DurationSeconds: durationSeconds, Location: f.region,
		}}, description}, nil
}

// newSourceProvider returns the provider of the credentials that assume the role of p.
func (f providerFactory) newSourceProvider(p profile, visited []string) (credentials.Provider, error) {
	switch sourceProfile, sourceKind := p.getSetting("source_profile"), p.getSetting("credential_source"); {
	case p.getSetting("mfa_serial") != "":
		return nil, fmt.Errorf("AWS profile %q requires an MFA code; run `aws configure export-credentials --format env` and set those variables", p.name)
	case slices.Contains(visited, p.name):
		return nil, fmt.Errorf("source_profile of AWS profile %q forms a cycle; end the chain at a profile that has credentials", p.name)
	case sourceProfile != "":
		return f.newProfileProvider(profile{p.sharedConfig, sourceProfile}, append(visited, p.name))
	case sourceKind == "Environment":
		return newEnvironmentProvider(), nil
	case sourceKind == "Ec2InstanceMetadata", sourceKind == "EcsContainer" && hasContainerEndpoint():
		return newMachineProvider()
	}
	return nil, fmt.Errorf("AWS profile %q has role_arn but no usable source; set source_profile, credential_source or web_identity_token_file", p.name)
}

// A roleProvider assumes a role with the current credentials of source, which may themselves expire.
type roleProvider struct {
	credentials.STSAssumeRole
	source *credentials.Credentials
}

func (r *roleProvider) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := r.source.GetWithContext(cc)
	if err != nil {
		return credentials.Value{}, err
	}
	r.Options.AccessKey, r.Options.SecretKey, r.Options.SessionToken = value.AccessKeyID, value.SecretAccessKey, value.SessionToken
	return r.STSAssumeRole.RetrieveWithCredContext(cc)
}

// A requiredProvider fails where its Provider would fall back to anonymous requests.
// It omits the text of the Provider's error, which may quote a line of the credentials file.
type requiredProvider struct {
	credentials.Provider
	description string
}

func (r requiredProvider) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := r.Provider.RetrieveWithCredContext(cc)
	if errors.Is(err, errNoCredentials) || err == nil && value.AccessKeyID != "" && value.SecretAccessKey != "" {
		return value, err
	}
	advice := credentialsAdvice
	if response, ok := errors.AsType[credentials.ErrorResponse](err); ok {
		advice = fmt.Sprintf("STS returned %.40q, so check the role's trust policy and the source credentials", response.STSError.Code)
	} else if requestErr, ok := errors.AsType[*url.Error](err); ok {
		advice = fmt.Sprintf("the request failed (%v), so check the network and try again", requestErr.Err)
	}
	return credentials.Value{}, errkind.Errorf(errNoCredentials, "%v for %s; %s", errNoCredentials, r.description, advice)
}
