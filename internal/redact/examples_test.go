package redact

// In these examples, as in the others, «marks» enclose what must be masked.
// A § stands for a random string.

var embedded = map[string][]string{
	"Db.java": {
		`"jdbc:sqlserver://db:1433;user=sa;password=«abc»;encrypt=true" "jdbc:sqlserver://db;password={«a;b9cd»};x=y"`,
		`"jdbc:sqlserver://" + host + ";user=sa;password=«abc»" "jdbc:h2:mem:a;PASSWORD=«abc»" "jdbc:hive2://h/a;trustStorePassword=«abc»"`,
		`"jdbc:db2://db:50000/app:password=«abc»;" "jdbc:teradata://db/USER=a,PASSWORD=«abc»,TMODE=ANSI" "jdbc:mysql://(host=a,password=«abc»)/b"`,
		`"jdbc:oracle:thin:scott/«tiger»@db:1521:orcl" "jdbc:oracle:oci:a/\"«b@c»\"@//db/x" "jdbc:oracle:thin:@//db:1521/app"`,
		`"Data Source = db; User ID = sa; Password = «a b»;" "Driver={SQL};PWD=\"«abc»\"" @"Server=a;Password=""«abc»"""`,
		`"cache:6380,password=«abc»,ssl=True" "Endpoint=https://a;Id=b;Secret=«abc»" "app:«abc»@unix(/run/db)/app"`,
		`"a.PlainLoginModule required username=\"app\" password=\"«abc»\";"`,
		`run("CREATE USER app WITH PASSWORD '«abc»'"); run("alter user a identified by '«abc»'");`,
		`run("CREATE USER a PASSWORD '" + pw + "'"); run("ALTER USER a IDENTIFIED BY " + pw); run("CREATE ROLE %s PASSWORD '%s'");`,
		`source.setPassword("«hunter22»"); props.put("password", "«hunter22»"); String apiKey = "«§»";`,
		`user = a; password = b; // each is identified by its name`,
	},
	"app.py": {
		`password = "«hunter22»"; connect(passwd='«s3cret!»'); token = "«§»"; STRIPE_KEY = "«§»"`,
		`client(aws_secret_access_key="«§»"); os.getenv("DB_PASSWORD", "«hunter22»"); env = ["DB_PASSWORD=«hunter22»"]`,
		`{"Authorization": "«Bearer §»"}; "Bearer «§»"; "Basic «YXBwOmh1bnRlcjI=»"; "https://«§»@git.example.com/a"; "https://a/b?sv=1&sig=«§»"`,
		"manifest = '''\ndb:\n  password: «§»\n'''",
		`run(["mysql", "-u", "app", "-p«abc»", "db"]); run("mysql -p" + pw); run(f"curl -u {user}:{pw} a")`,
	},
	"app.go": {`var jwtSecret = []byte("«hunter22»")`, `env := Var{Name: "DB_PASSWORD", Value: "«hunter22»"}`},
	"app.js": {`const pw = process.env.DB_PASSWORD || '«hunter22»'`, `db.createUser({user: "a", pwd: "«hunter22»"})`},
	"wifi.h": {`#define WIFI_PASSWORD "«hunter22»"`},
	"deploy.sh": {
		"export DB_PASSWORD=«abc»\nreadonly API_TOKEN='«a»'; local secret=\"«a b»\"\nPGPASSWORD=«abc» psql; PASS=«abc»; ls",
		"docker run -e MYSQL_ROOT_PASSWORD=«abc» -e \"DB_PASS=«a»\" --name mysql -p3306:3306 mysql\njava -Ddb.password=«abc» -jar a.jar",
		": \"${DB_PASSWORD:=«abc»}\"\nPASSWORD=${1:-«abc»}\nSECRET='«$UMMER»'",
		"mysql -u root -p«abc» db\nmysqldump -h db \\\n  -p'«a b»' app\nmysql -p db\nmysql -p\"$PW\"\nmkdir -p a",
		"sshpass -p «abc» ssh -p 22 a\ndocker login -u a -p «abc» r\nredis-cli -a «abc» ping\nsqlcmd -S a -P \"«abc»\"\nldapsearch -w «abc»",
		"curl -s -u app:«abc» https://a\ncurl --user 'app:«a b»' a\ncurl -u app a\ncurl -u \"$U:$P\" a\ncurl -H 'X-Api-Key: «hunter22»' a",
		"echo 'root:«abc»' | chpasswd\necho «abc» | docker login -u a --password-stdin\necho \"$PW\" | sudo -S ls\necho a | sudo tee b",
		"kubectl create secret generic db --from-literal=url=«abc» --from-literal 'b=«c»'\nkubectl create configmap a --from-literal=b=c",
		"openssl rsa -passin pass:«abc»\nkeytool -storepass «abc»\nhtpasswd -bc file app «abc»\nrabbitmqctl add_user app «abc»",
		"sqlplus -s scott/«tiger»@db @a/b.sql\naws configure set aws_secret_access_key «abc»",
		"psql -c \"ALTER ROLE app LOGIN PASSWORD '«abc»'\"\nmysql -e \"CREATE USER a IDENTIFIED BY '$PW'\"",
		"cat >a <<EOF\ndb:\n  password: «a b»\nsecret = «a b»\nEOF\nkubectl apply -f - <<EOF\nkind: Secret\ndata:\n  a: «b»\nEOF\ndata:\n  a: b",
	},
	"bin/deploy":  {"#!/usr/bin/env bash\nexport DB_PASSWORD=«abc»"},
	"env.fish":    {"set -gx DB_PASSWORD «abc»"},
	"login.csh":   {"setenv DB_PASSWORD «abc»"},
	"run.bat":     {"set DB_PASSWORD=«abc»\nset \"API_TOKEN=«abc»\"\nsetx SECRET «abc»\nset PASSWORD=%1"},
	"run.ps1":     {"$env:DB_PASSWORD = \"«abc»\"\n$pw = ConvertTo-SecureString '«abc»' -AsPlainText\nNew-User -Password \"«abc»\"\n$token = Get-Token"},
	"Jenkinsfile": {"environment {\n  DB_PASSWORD = '«abc»'\n  TOKEN = credentials('deploy')\n}"},
	"init.sql": {
		"CREATE USER app WITH PASSWORD '«it''s»';\ncreate role a login encrypted password\n  E'«abc»';\nALTER ROLE a PASSWORD $$«abc»$$;",
		"CREATE USER 'a'@'%' IDENTIFIED BY '«abc»';\nALTER USER a IDENTIFIED WITH mysql_native_password BY \"«abc»\";\ncreate user a identified by «tiger»;",
		"CREATE LOGIN a WITH PASSWORD = N'«abc»';\nSET PASSWORD FOR a = '«abc»';\nSET PASSWORD = PASSWORD('«abc»');\nCONNECT scott/«tiger»@db",
		"CREATE USER MAPPING FOR a SERVER b OPTIONS (user 'a', password '«abc»');\nCREATE CREDENTIAL a WITH SECRET = '«abc»';",
		"CREATE TABLE a (password text DEFAULT '', token varchar(20));\nUPDATE a SET password = :pw WHERE token = 'x';\nALTER ROLE a PASSWORD :'pw';",
	},
	"list.yaml": {
		"kind: List\nitems:\n- apiVersion: v1\n  data:\n    a: «b»\n  kind: Secret\n  metadata:\n    name: a\n- kind: ConfigMap\n  data:\n    a: b\n" +
			"- kind: Secret\n  stringData:\n    \"a/b\": |\n      «c: d»\n- data:\n    a: b\n  kind: ConfigMap",
		"objects:\n  - kind: Secret\n{{- if .Values.a }}\n    data: {a: «b», c: \"«d»\"}\n{{- end }}\n    type: Opaque",
		"kind: SecretList\nitems:\n- data:\n    a: «b»\n  metadata:\n    name: a",
		"kind: Secret\nmetadata:\n  annotations:\n    applied: |\n      {\"data\":{\"a\":\"«b»\"},\"kind\":\"Secret\"}\ndata:\n  a: «b»",
		"- {kind: Secret, data: {a: «b»}}\n- {kind: ConfigMap, data: {a: b}}",
		"# kind: Secret\n# data:\n#   a: «b»",
		"kind: Gateway\nrefs:\n- kind: Secret\n  name: a\ndata:\n  a: b",
		"secretGenerator:\n- name: a\n  literals:\n  - url=«b c»\n  files:\n  - a=b.txt\nconfigMapGenerator:\n- literals:\n  - a=b",
		"STRIPE_KEY: «§»\ntest: [\"CMD\", \"mysqladmin\", \"ping\", \"-p«abc»\"]",
	},
	"list.json": {
		"{\"items\": [{\n  \"data\": {\n    \"a\": \"«b»\",\n    \"c\": \"«d»\"\n  },\n  \"kind\": \"Secret\",\n  \"metadata\": {\"name\": \"a\"}\n}, {\"data\": {\"a\": \"b\"}}]}",
		`{"keys":[{"d":"«abc»","kty":"EC","key_ops":["sign"],"x":"abc"},{"kty":"oct","k":"«abc»"}],"d":"e"}`,
	},
	"k8s.tf":     {"resource \"kubernetes_secret\" \"a\" {\n  metadata { name = \"a\" }\n  data = {\n    b = var.b\n    url = \"«abc»\"\n  }\n}"},
	"nginx.conf": {"proxy_set_header Authorization \"«Basic abc»\";\nfastcgi_param DB_PASSWORD «abc;»\nset $api_key \"«abc»\";\nproxy_set_header Authorization $http_authorization;"},
	"site.conf":  {"SetEnv DB_PASSWORD «abc»\nRequestHeader set X-Api-Key \"«abc»\"\nstats auth «a:b»"},
	"a.ovpn":     {"-----BEGIN OpenVPN Static key V1-----\n«§»\n-----END OpenVPN Static key V1-----"},
	"README.md": {
		"Use password: «hunter22» here.\n\n```yaml\npassword: «abc»\n```\n\nThe password: ask Ann.\n```sh\nexport API_TOKEN=«abc»\n```",
		"    aws_secret_access_key = «§»\n\n```go\npassword := \"label\"\n```",
	},
}

var harmlessValues = map[string][]string{
	"package.json": {
		`{"passport-auth": "5.0.0-beta.25", "next-auth": "workspace:*", "a-token": "latest", "generate-password": "beta", "b-secret": "catalog:"}`,
		`{"@a/password": ">=1.2 <2 || 3.x", "a-password": "npm:@b/c@^1", "b-password": "file:../b", "c-password": "github:a/b#main", "d-secret": "7"}`,
		`{"./auth": "./dist/auth.js", "auth": "vitest auth", "reset-password": "DB_PASSWORD=«abc» node reset.js", "password": "«abc»", "token": "«§»"}`,
	},
	"Cargo.toml":   {"rpassword = \"7.3\"\ngcp_auth = \"0.12\"\nsecret = { version = \"1\" }"},
	"pubspec.yaml": {"firebase_auth: ^4.1.0+2\nflutter_secret: any"},
	"deps.json":    {`{"next-auth": "5.0.0-beta.25", "a-auth": "workspace:^", "password": "«1.5»", "secret": "«5.0.0-hunter22»", "db_password": "«123456»"}`},
	"api.yaml": {
		"authorization: op.context.token\ntoken: session.accessToken\npassword: process.env.DB_PASS\napi_key: OPENAI_API_KEY",
		"password: «correct.horse.battery»\nsecret: «my.secret»\ntoken: «abc.def»\nDB_PASSWORD: «password»\napi_key: «/§/a»",
		"private_key: /etc/ssl/server\ncredentials: ./creds\ntoken: https://example.com/oauth/token\nsecret: arn:aws:secretsmanager:a\nauth: auth.js",
		"auth: oauth2\ntoken: 30m\npassword: String!\nsort_key: created_at\npublic_key: §\nrouting_key: \"a b\"",
	},
	"locales/de.json": {`{"password": "Passwort", "reset_password": "Passwort neu setzen", "api_key": "«§»"}`},
	"check.sh": {
		"password=$1; TOKEN=\"$(cat a)\"; secret=`cat a`; PASS=$((PASS+1)); pw=\"$myValue\"; pass=0; echo ${token:0:4}",
		"echo \"PASS: all is well\"\nread -p \"Password: \" pw\n[ \"$password\" = \"a\" ]\n# token: what the server gave\nPASSWORD= run",
	},
	"form.py": {
		`password = "password2"; token = "IDENT_42"; PASSWORD = "Enter it"; secret = os.environ["SECRET_2"]; key = "§"; pwd = "/home/a2/b"`,
	},
	"kdf_test.go": {`secret: "00112233445566778899aabbccddeeff"`},
}
