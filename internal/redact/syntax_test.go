package redact

import (
	"strings"
	"testing"
)

// syntaxExamples contains credentials that only the surrounding syntax identifies.
var syntaxExamples = map[string][]string{
	"project/settings.py": {
		"SECRET_KEY = (\n    \"«django-insecure-a(b»\"\n)\nDEBUG = True",
		"SECRET_KEY = (\n    \"«ab»\"  # first\n    \"«cd»\"\n)\nNAME = \"app\"",
		"# SECRET_KEY = (\n#     \"«abc»\"\n# )",
		"SECRET_KEY = os.environ.get(\n    \"DJANGO_SK\",\n    \"«abc»\",\n)",
		`SECRET_KEY = config("SK", cast=str, default="«abc»")`,
		`SECRET_KEY: Final[str | None] = "«abc»"`,
		`SECRET_KEY = "«abc»" if MODE == "dev" else "«def»"`,
		`os.environ["DB_PASSWORD"] = "«abc»"`,
		"PASSWORD = \"«abc»\"\n\"\"\"The password.\"\"\"\nclass Secret:\n    \"\"\"Docs.\"\"\"\nif not password:\n    mode = \"open\"",
		"FIELDS = (\n    \"password\",\n    \"address1\",\n    \"city\",\n)\nUser = apps.get_model(\"auth\", \"User\")\nTOKEN = read(\"a\", \"b\")",
	},
	"client.py": {
		`requests.get(url, auth=("ann", "«hunter22»")); HTTPBasicAuth(user, "«abc»"); smtp.login("ann", "«hunter22»")`,
		`token = fetch(url, password="«hunter22»"); jwt.encode({"a": 1}, "«abc»", algorithm="HS256")`,
		`login(request, "dashboard"); pymysql.connect(host=h, user=u, db="shop"); jwt.encode(claims, key, "HS256")`,
	},
	"client.ts": {
		"const CLIENT_SECRET =\n  \"«§»\";",
		`const password = isTest ? "«hunter22»" : "«hunter33»", label = "step1of2";`,
		`const db = new Sequelize("shop", "root", "«abc»", { host: "db1.local" });`,
		`const options = { jwt: { issuer: "a", key: "«hunter22»" }, column: { key: "address1" } };`,
		`spawn("mysql", ["-u", user, "-p«abc»"]);`,
		`const s = process.env["API_SECRET"] ?? "«hunter22»";`,
	},
	"Login.tsx": {`<Login password={"«hunter22»"} />`},
	"client.go": {
		`var password string = "«hunter22»"`, `apiKey := cmp.Or(os.Getenv("K"), "«hunter22»")`, `req.SetBasicAuth("ann", "«abc»")`,
		`user, password, host := "user20", "«hunter22»", "db1.local"`, `u := url.UserPassword("user20", "«abc»")`,
		`clientSecret := "«abc»" + "«123def»"`, `c := Config{Password: aws.String("«hunter22»"), Host: "db1.local"}`,
	},
	"client.rs": {
		`let password = env::var("PW").unwrap_or_else(|_| "«hunter22»".to_string());`, `static API_KEY: &'static str = r#"«hunter22»"#;`,
	},
	"Client.java": {
		"String password\n    = \"«hunter22»\"\n        + \"«rest»\";", `new SecretKeySpec("«abc»".getBytes(), "AES");`,
		`String pw = System.getenv().getOrDefault("DB_PASSWORD", "«hunter22»");`,
	},
	"Client.kt": {`val password: String? = System.getenv("PW") ?: "«hunter22»"`},
	"Client.cs": {
		`new NetworkCredential("ann", "«abc»");`, `new SymmetricSecurityKey(Encoding.UTF8.GetBytes("«abc»"));`,
		"var s = \"Server=db;User Id=sa;\" +\n    \"Password=«abc»;\";",
	},
	"client.c":  {"#define WIFI_PASSWORD \\\n  \"«hunter22»\"", "const char *password =\n    \"«hunter22»\"\n    \"«rest»\";"},
	"client.rb": {`ENV.fetch("DB_PASSWORD", "«plumtiger»")`, `ENV.fetch("DB_PASSWORD") { "«plumtiger»" }`},
	"db.php": {
		`$db = new PDO("mysql:host=db;dbname=a", "root", "«abc»", [PDO::A => "b"]);`, `new \PDO(dsn($a, $b), $user, '«abc»'); new PDO($dsn, "root", $pw);`,
		`mysqli_connect('db', 'root', '«abc»', 'shop'); new mysqli($h, $u, "«abc»");`, `$password = getenv('PW') ?: '«hunter22»';`,
	},
	"db.pl": {`DBI->connect($dsn, "root", "«abc»");`},
	"config/database.yml": {
		`password: <%= ENV.fetch("DB_PASSWORD", "«abc»") %>`, `password: <%= ENV.fetch("PW") { "«abc»" } %>`, `url: <%= ENV["DB_PASSWORD"] || "«abc»" %>`,
		`password: "{{ lookup('env', 'PW') | default('«abc»') }}"`, `password: {{ .Values.pw | default "«abc»" | quote }}`,
		`password: {{ include "app.name" . }}`, `token: ${{ secrets.A || '«abc»' }}`,
		"jwt:\n  issuer: a\n  key: «abc»\ncache:\n  key: abc\nstripe:\n  key: «§»\nitems:\n  - key: §\nsecret:\n  name: db\n  key: url",
		"- ParameterKey: DBPassword\n  ParameterValue: «abc»\n- ParameterKey: Size\n  ParameterValue: large",
		"password:\n  {\n    {\n      .Values.pw | default \"«abc»\",\n    },\n  }",
		"api_keys:\n  maps: «§»\n  mode: strict", "command:\n  - mysql\n  - -u\n  - root\n  - -p«abc»",
	},
	"appsettings.json": {
		`{"Jwt": {"Issuer": "a", "Key": "«abc»"}, "JwtSettings": {"Key": "«abc»"}, "Sort": {"Key": "abc"}, "Jwt:Key": "«abc»"}`,
		`[{"ParameterKey": "DBPassword", "ParameterValue": "«abc»"}, {"OptionName": "API_TOKEN", "Value": "«abc»"}]`,
		`{"ApiKeys": {"Maps": "«§»", "Mode": "strict"}}`,
	},
	"stack.sh":  {"aws deploy --parameters ParameterKey=DBPassword,ParameterValue=«abc» ParameterKey=Size,ParameterValue=large"},
	"app.ini":   {"[jwt]\nkey = «abc»\n[sort]\nkey = abc\npassword =\n    «abc»\nsecret =\nuser = app"},
	"app.xml":   {"<Jwt><Issuer>a</Issuer><Key>«abc»</Key></Jwt><Sort><Key>abc</Key></Sort>"},
	"page.html": {"<script>\nconst CLIENT_SECRET =\n  \"«hunter22»\";\n</script>"},
	"guide.md":  {"```python\npassword = os.getenv(\n    \"PW\", \"«hunter22»\"\n)\n```"},
}

// labelExamples contains values that have a credential's key, but are code, labels or references.
var labelExamples = map[string][]string{
	"config/routes.rb":   {`post "/reset_password" => "login#reset_password"`, `get "password", to: "users#edit"; controllers tokens: 'oauth/tokens'`},
	"config/auth.php":    {`'passwords' => 'users', 'passwords' => ['users' => ['table' => 'resets']]`},
	"messages/en.json":   {`{"forgotPassword": "Forgot your password?", "password": "Password", "apiKey": "API key", "secret": "«hunter22»"}`},
	"public/de.json":     {`{"password": "Passwort", "newPassword": "Neues Passwort", "secret": "«plumtiger»"}`},
	"i18n/zh.yml":        {"password: 2FA密码至少8位"},
	"ui.json":            {`{"forgotPassword": "Forgot it?", "showPassword": "Show", "changePassword": "«hunter22»"}`},
	"values.yaml":        {"existingSecret: pg-creds\nimagePullSecret: regcred\ntlsSecret: web-tls\nexistingSecretKey: pw\nclientSecret: «pg-creds»"},
	"tokens.json":        {`{"pad_token": "[PAD]", "eos_token": "</s>", "unk_token": "UNK", "token": "[CLS]", "hub_token": "«abc»"}`},
	"vocab.json":         {`{"password": 28712, "token": 30001}`},
	"nginx.conf":         {"proxy_pass http://backend;\nfastcgi_pass php:9000;"},
	"env.yaml":           {"- aws-c-auth=0.7.3=h28f7589_1"},
	"ui-config.ts":       {`enum Type { Password = 'password' }`},
	"config/terms.rb":    {`"password" => Term.new("password", id: "a")`},
	"Info.plist":         {"<dict><key>IDEDidComputeMac32BitWarning</key><true/></dict>"},
	"0001_initial.py":    {`dependencies = [("auth", "0012_alter_user")]`},
	"config/runtime.exs": {`api_key = get_env(dir, "MAIL_API_KEY"); secret = read.("S3_SECRET"); token = get_env(dir, "TOKEN", "«abc»")`},
	"regions.json":       {`{"PW": "Palau", "RU-PSK": "Pskovskaya oblast", "DB-PW": "«abc»"}`},
	"icons.json":         {"{\n" + strings.Repeat("\"lock\": \"key\",\n", 8) + "\"secret\": \"key\",\n\"user\": \"app\",\n\"password\": \"«app»\",\n}"},
	"setup.sh":           {`DB_PASSWORD=${DB_PASSWORD:-""}`, `docker run -v "$PWD":/mnt image`},
	"framework.yaml":     {"secret: '%env(APP_SECRET)%'\napp_secret: '%kernel.secret%_a'\nsecurity_tokens:\n- App\\SamlToken\nToken: models/token.md"},
	"checkstyle.xml":     {`<property name="tokens" value="IMPORT, METHOD_DEF"/>`},
	"Migration.php":      {`$table->removeForeignKey('FK_732EECA9ABDD46BE');`},
	"Hash.cs":            {`new PasswordHash("PBKDF2", salt);`},
}

func TestCredentialsAreIdentifiedBySyntax(t *testing.T) {
	for file, texts := range syntaxExamples {
		for _, text := range texts {
			assertMasked(t, file, text)
		}
	}
}

func TestLabelsRoutesAndReferencesAreNotMasked(t *testing.T) {
	for file, texts := range labelExamples {
		for _, text := range texts {
			assertMasked(t, file, text)
		}
	}
}
