// Bouncy Castle's evidence records, for the tests.
//
//   verify RECORD FILE [RECORD FILE ...]     prints "ok", or why not, for each pair
//   make URL OID NEXT_OID FILE ...           writes FILE.1.ers; FILE.2.ers and FILE.3.ers, each renewed once more;
//                                            and FILE.4.ers, moved to NEXT_OID

import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Security;
import java.util.Arrays;
import java.util.Date;
import java.util.List;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.operator.DigestCalculator;
import org.bouncycastle.operator.DigestCalculatorProvider;
import org.bouncycastle.operator.jcajce.JcaDigestCalculatorProviderBuilder;
import org.bouncycastle.tsp.TimeStampRequest;
import org.bouncycastle.tsp.TimeStampRequestGenerator;
import org.bouncycastle.tsp.TimeStampResponse;
import org.bouncycastle.tsp.ers.*;

public class Records {
    static DigestCalculatorProvider digests;

    public static void main(String[] words) throws Exception {
        Security.addProvider(new BouncyCastleProvider());
        digests = new JcaDigestCalculatorProviderBuilder().setProvider("BC").build();
        if (words[0].equals("make")) {
            make(words[1], digest(words[2]), digest(words[3]), Arrays.asList(words).subList(4, words.length));
            return;
        }
        for (int at = 1; at < words.length; at += 2) {
            System.out.println(verdict(words[at], words[at + 1]));
        }
    }

    static String verdict(String recordFile, String file) {
        try {
            ERSEvidenceRecord record = new ERSEvidenceRecord(Files.readAllBytes(Path.of(recordFile)), digests);
            record.validatePresent(data(file), new Date(Long.MAX_VALUE));
            record.validate(
                new JcaSimpleSignerInfoVerifierBuilder().setProvider("BC").build(record.getSigningCertificate()));
            return "ok";
        } catch (Exception refusal) {
            return refusal + " / " + refusal.getCause();
        }
    }

    static void make(String url, DigestCalculator first, DigestCalculator next, List<String> files) throws Exception {
        TimeStampRequestGenerator requests = new TimeStampRequestGenerator();
        requests.setCertReq(true);
        ERSArchiveTimeStampGenerator tree = new ERSArchiveTimeStampGenerator(first);
        for (String file : files) {
            tree.addData(data(file));
        }
        TimeStampResponse stamp = ask(url, tree.generateTimeStampRequest(requests));
        for (ERSEvidenceRecord record : new ERSEvidenceRecordGenerator(digests).generate(tree.generateArchiveTimeStamps(stamp))) {
            String file = fileOf(record, files);
            Files.write(Path.of(file + ".1.ers"), record.getEncoded());
            for (int step = 2; step <= 3; step++) {
                record = record.renewTimeStamp(ask(url, record.generateTimeStampRenewalRequest(requests)));
                Files.write(Path.of(file + "." + step + ".ers"), record.getEncoded());
            }
            TimeStampResponse moved = ask(url, record.generateHashRenewalRequest(next, data(file), requests));
            Files.write(Path.of(file + ".4.ers"), record.renewHash(next, data(file), moved).getEncoded());
        }
    }

    static String fileOf(ERSEvidenceRecord record, List<String> files) throws Exception {
        for (String file : files) {
            if (record.isContaining(data(file), new Date(Long.MAX_VALUE))) {
                return file;
            }
        }
        throw new IllegalStateException("a record of no file");
    }

    static TimeStampResponse ask(String url, TimeStampRequest request) throws Exception {
        HttpURLConnection service = (HttpURLConnection) new URL(url).openConnection(Proxy.NO_PROXY);
        service.setDoOutput(true);
        service.getOutputStream().write(request.getEncoded());
        return new TimeStampResponse(service.getInputStream().readAllBytes());
    }

    static DigestCalculator digest(String oid) throws Exception {
        return digests.get(new AlgorithmIdentifier(new ASN1ObjectIdentifier(oid)));
    }

    static ERSData data(String file) throws Exception {
        return new ERSByteData(Files.readAllBytes(Path.of(file)));
    }
}
