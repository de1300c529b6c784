package redact

import "testing"

func TestCredentialsBoundWithoutAssignmentAreMasked(t *testing.T) {
	for file, texts := range map[string][]string{
		"Client.cs": {
			`var s = Configuration.GetValue<string>("Jwt:Secret", "«hunter22»");`,
			`new Dictionary<string, string> { { "password", "«hunter22»" } }; new[] { "password", "address1", "city" };`,
		},
		"client.go": {
			`flag.StringVar(&cfg.Password, "db-password", "«hunter22»", "usage"); selectColumns(table, "password", "address1")`,
			"Password string `env:\"PW\" envDefault:\"«hunter22»\"`\nSecret string `json:\"field1\"`",
		},
		"build.gradle": {
			`buildConfigField "String", "API_SECRET", "\"«hunter22»\""`, `buildConfigField 'String', 'API_SECRET', '"«hunter22»"'`,
			`resValue("string", "client_secret", "«hunter22»")`,
		},
		"client.rb": {
			`set :session_secret, "«hunter22»"; options.fetch(:password, "«hunter22»"); f.label :password, "Password"`,
			"SECRET = <<~TEXT\n  «hunter22»\nTEXT", "PASSWORD = <<~TEXT\n  step1of2 is next\nTEXT",
		},
		"client.php":     {"$secret = <<<TEXT\n«hunter22»\nTEXT;"},
		"Client.kt":      {"mapOf(\"password\" to\n  \"«hunter22»\")", `val clientSecret by lazy { "«hunter22»" }`},
		"Client.scala":   {`Map("password" -> "«hunter22»")`},
		"client.cpp":     {`std::string password{"«hunter22»"};`, `mysql_real_connect(c, "db1.local", "user20", "«abc»", "shop", 0, 0, 0);`},
		"client.ex":      {`  @client_secret "«hunter22»"`},
		"client.erl":     {`{secret, <<"«hunter22»">>}.`},
		"client.clj":     {"(def client-secret\n  \"«hunter22»\")"},
		"client.R":       {"password <-\n  \"«hunter22»\"", `Sys.getenv("DB_PASSWORD", unset = "«hunter22»")`},
		"client.pl":      {`my $secret = $ENV{S} // '«hunter22»';`},
		"client.py":      {`secret_key: str = Field(default="«hunter22»", alias="field1")`},
		"client.js":      {`app.use(cookieParser('«abc»'));`},
		"Client.vb":      {`Dim password As String = "«hunter22»"`},
		"CMakeLists.txt": {`set(DB_PASSWORD "«hunter22»")`},
	} {
		for _, text := range texts {
			assertMasked(t, file, text)
		}
	}
}

func TestPromptsAndSecretAnnotationsAreNotMasked(t *testing.T) {
	assertMasked(t, "content.json", `{"confirmPassword": "Confirm new password", "repeatPassword": "«plumtiger»", "password": "«New 2nd password»"}`)
	assertMasked(t, "ValidationMessages.properties", "user.password=Password is too weak\nsecret=«hunter22»")
	assertMasked(t, "ingress.yaml", "nginx.ingress.kubernetes.io/auth-secret: basic-auth\nauth-secret: «basic-auth»")
}
